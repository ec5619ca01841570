# A tag such as v1.2.3 builds the archives and drafts a release. A manual run only builds them.
name: Release

on:
  push:
    tags: ["v[0-9]+.*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  archive:
    strategy:
      fail-fast: false
      matrix:
        # The Linux binary needs the glibc that it was built with or a later one, so build on an old one.
        runner: [ubuntu-22.04, windows-2025, macos-15]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    env:
      CARGO_PROFILE_RELEASE_STRIP: symbols
      # So that artists need no Visual C++ runtime.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
      RUSTUP_TOOLCHAIN: "1.95"
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Rust
        shell: bash
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update
      # libjpeg-turbo needs it on x86-64. On Linux, xtask installs it.
      - name: Install NASM
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          choco install nasm --no-progress
          Add-Content $env:GITHUB_PATH "$env:ProgramFiles\NASM"
      - run: cargo fetch --locked
      - run: cargo xtask dist
      - uses: actions/upload-artifact@v6
        with:
          name: archive-${{ runner.os }}
          path: |
            target/dist/*.tar.gz
            target/dist/*.zip
          if-no-files-found: error
      - name: Keep what the viewer showed of the samples
        uses: actions/upload-artifact@v6
        with:
          name: screenshots-${{ runner.os }}
          path: target/dist/trial

  draft:
    if: github.event_name == 'push'
    needs: archive
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          pattern: archive-*
          merge-multiple: true
      - name: Check that the tag is the version in Cargo.toml
        run: ls "bakehouse-${GITHUB_REF_NAME#v}"-*
      - run: sha256sum bakehouse-* > SHA256SUMS
      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes bakehouse-* SHA256SUMS
