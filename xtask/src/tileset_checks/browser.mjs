// A static host on the loopback, and tabs from which no request leaves it.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { PNG } from "pngjs";

/** @typedef {import("puppeteer-core").Page} Page */
/** @typedef {import("puppeteer-core").Browser} Browser */

/** No name can be looked up, whatever a page or the browser itself asks for. */
export const FLAGS = ["--use-angle=swiftshader", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
export const WINDOW = { width: 480, height: 360 };
const CDN = /^https:\/\/cdn\.jsdelivr\.net\/npm\/([^@]+)@([^/]+)\/(.+)$/;
/** @type {Record<string, string>} */
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".mjs": "text/javascript" };

/** Serves the folder above the current one, which has the libraries. `url` is that of the current one. */
export async function staticHost() {
  const server = http.createServer((request, response) => {
    const file = path.join("..", new URL(request.url ?? "", "http://127.0.0.1").pathname);
    fs.readFile(file, (error, bytes) => response.writeHead(error ? 404 : 200, { "Content-Type": TYPES[path.extname(file)] ?? "" }).end(bytes));
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  return `http://127.0.0.1:${port}/${path.basename(process.cwd())}/`;
}

export class Tab {
  /** @type {string[]} */
  requests = [];
  /** Exceptions, and requests that failed or tried to leave. @type {string[]} */
  faults = [];

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
  }

  /**
   * @param {Browser} browser
   * @param {import("puppeteer-core").Viewport} viewport
   * @param {"local" | "down"} [cdn] The CDN's files come from node_modules, or not at all.
   */
  static async open(browser, viewport, cdn) {
    const tab = new Tab(await browser.newPage()), { page } = tab;
    page.setDefaultTimeout(240_000);
    await page.setViewport(viewport);
    await page.setRequestInterception(cdn !== undefined);
    page.on("pageerror", error => tab.faults.push(String(error)));
    page.on("response", response => response.status() >= 400 && tab.faults.push(`${response.status()} for ${response.url()}`));
    page.on("request", request => {
      const url = request.url(), isLocal = /^(http:\/\/127\.0\.0\.1:|file:|blob:|data:)/.test(url);
      const [, name, version, file] = cdn === "local" && CDN.exec(url) || [];
      tab.requests.push(url);
      if (name && JSON.parse(fs.readFileSync(`../node_modules/${name}/package.json`, "utf8")).version === version) {
        const body = fs.readFileSync(`../node_modules/${name}/${file}`);
        return request.respond({ body, contentType: "text/javascript", headers: { "Access-Control-Allow-Origin": "*" } });
      }
      if (!isLocal) tab.faults.push(`a request for ${url}`);
      if (cdn) return isLocal ? request.continue() : request.abort();
    });
    return tab;
  }

  async close() {
    await this.page.close();
    assert.deepEqual(this.faults, []);
  }

  /**
   * What it shows, with alpha where the background is. The picture is left in `name`.png.
   * @param {string} name
   */
  async picture(name) {
    await this.page.bringToFront();
    return PNG.sync.read(Buffer.from(await this.page.screenshot({ path: `${name}.png`, omitBackground: true })));
  }
}

/**
 * Waits until our page has nothing more to load, and returns its message if it has failed.
 * @param {Page | import("puppeteer-core").Frame} page
 */
export async function settled(page) {
  await page.evaluate(async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  });
  await page.waitForSelector("body:not([data-state=loading])");
  return page.$eval("#message", message => message.textContent);
}

/**
 * Leaves only the model on our page.
 * @param {Page} page
 */
export function hideInterface(page) {
  return page.addStyleTag({ content: "html, body { background: none; color-scheme: normal } body > :not(canvas) { opacity: 0 !important; transition: none !important }" });
}

/**
 * The six numbers in the link that our page gives to its view.
 * @param {Page | import("puppeteer-core").Frame} page
 */
export async function linkedView(page) {
  await page.click("#link");
  return (await page.evaluate(() => location.hash)).replace("#view=", "").split(",").map(Number);
}

/**
 * @param {Page} page
 * @param {number[]} view
 */
export async function showView(page, view) {
  await page.bringToFront();
  await page.evaluate(hash => location.hash = hash, `view=${view}`);
  assert.equal(await settled(page), "");
}
