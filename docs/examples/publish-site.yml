# Bakes pipeline.yaml on every push, and publishes its tileset on GitHub Pages.
name: Publish the scan

on:
  push:
    branches: [main]

concurrency: pages

jobs:
  publish:
    runs-on: ubuntu-24.04
    permissions: { contents: read, pages: write, id-token: write }
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - uses: actions/checkout@v5
        with: { lfs: true }
      - name: Install Bakehouse
        shell: bash
        env:
          ARCHIVE: ${{ vars.BAKEHOUSE_ARCHIVE }}
        run: |
          mkdir "$RUNNER_TEMP/bakehouse"
          curl -fsSL "$ARCHIVE" | tar -xz --strip-components 1 -C "$RUNNER_TEMP/bakehouse"
          echo "$RUNNER_TEMP/bakehouse" >> "$GITHUB_PATH"
      - uses: actions/cache@v5
        with:
          path: ${{ runner.temp }}/cache
          key: bakehouse-${{ github.sha }}
          restore-keys: bakehouse-
      - name: Bake
        run: |
          bakehouse build --cache "$RUNNER_TEMP/cache"
          bakehouse verify baked/site
          bakehouse cache prune "$RUNNER_TEMP/cache" --max-size 2G
      - uses: actions/upload-pages-artifact@v4
        with: { path: baked/site }
      - id: pages
        uses: actions/deploy-pages@v4
