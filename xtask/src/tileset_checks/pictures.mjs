// Holds the pictures of our page and of CesiumJS against three.js's picture of the source.

import assert from "node:assert/strict";
import fs from "node:fs";
import { Tab, hideInterface, linkedView, settled, showView } from "./browser.mjs";
import { isDoubleSided } from "./files.mjs";

/** @typedef {import("pngjs").PNG} PNG */

const LEAST_DB = 32;
/** From afar most of a picture is background, which would flatter any model, so its own pixels have a limit too. */
const LEAST_DB_ON_MODEL = 30;
/** As shares of the distance from which the page first shows the model. */
const DISTANCES = { far: 3, middle: 0.9, near: 0.25 };
/** @type {import("./cesium_view.js").Place} */
export const PLACE = { longitude: -70.65, latitude: -33.44, height: 570, heading: 115 };

/**
 * The PSNR of the whole picture and of where either has the model, and how many pixels show the
 * background well inside the source's outline.
 * @param {PNG} picture
 * @param {PNG} source
 */
function compare(picture, source) {
  const { width, height } = source, near = [-2, -1, 0, 1, 2];
  const onGrey = (/** @type {PNG} */ { data }, /** @type {number} */ at) => 128 + (data[at] - 128) * data[at | 3] / 255;
  let squares = 0, pixels = 0, holes = 0;
  for (let at = 0; at < 4 * width * height; at += 4) {
    if (!picture.data[at + 3] && !source.data[at + 3]) continue;
    for (const channel of [0, 1, 2]) squares += (onGrey(picture, at + channel) - onGrey(source, at + channel)) ** 2;
    pixels++;
    if (picture.data[at + 3] < 255 && near.every(y => near.every(x => source.data[at + 4 * (y * width + x) + 3] === 255))) holes++;
  }
  const [whole, onModel] = [width * height, pixels].map(count => 10 * Math.log10(255 ** 2 * 3 * count / squares));
  return { whole, onModel, pixels, holes };
}

/**
 * A tab with one of the modules beside this one, and that module.
 * @param {import("./browser.mjs").Browser} browser
 * @param {string} host
 * @param {import("puppeteer-core").Viewport} viewport
 * @param {string} name
 * @returns {Promise<[Tab, import("puppeteer-core").JSHandle<unknown>]>}
 */
async function openModule(browser, host, viewport, name) {
  const imports = {
    "three": "../node_modules/three/build/three.module.js",
    "three/addons/": "../node_modules/three/examples/jsm/",
    "cesium": "../node_modules/cesium/Build/Cesium/index.js",
  };
  const head = `<!doctype html><link rel="icon" href="data:,"><script type="importmap">${JSON.stringify({ imports })}</script>`;
  fs.writeFileSync("blank.html", `${head}<style>canvas { position: fixed; inset: 0; width: 100vw; height: 100vh }</style><body>`);
  const tab = await Tab.open(browser, viewport);
  await tab.page.goto(`${host}blank.html`);
  return [tab, await tab.page.evaluateHandle(url => import(url), new URL(`../tileset_checks/${name}`, host).href)];
}

/**
 * @param {import("./browser.mjs").Browser} browser
 * @param {string} host
 * @param {import("puppeteer-core").Viewport} viewport
 * @param {{ name: string, up: "z" | "-z", credit: string }} scan Its OBJ file and its site at `PLACE` both have this name.
 */
export async function expectPictures(browser, host, viewport, { name, up, credit }) {
  const ours = await Tab.open(browser, viewport, "local");
  await ours.page.goto(`${host}${name}/index.html`);
  assert.equal(await settled(ours.page), "");
  const first = await linkedView(ours.page);
  await hideInterface(ours.page);

  const [source, three] = /** @type {[Tab, import("puppeteer-core").JSHandle<typeof import("./source_view.js")>]} */ (await openModule(browser, host, viewport, "source_view.js"));
  await three.evaluate((it, name, up, sides) => it.load(name, up, sides), name, up, isDoubleSided(name));
  const target = await three.evaluate((it, view) => it.surfaceAhead(view), first);
  const [globe, cesium] = /** @type {[Tab, import("puppeteer-core").JSHandle<typeof import("./cesium_view.js")>]} */ (await openModule(browser, host, viewport, "cesium_view.js"));
  await cesium.evaluate((it, url) => it.load(url), `${name}/tileset.json`);

  // Each with the anisotropy that it filters with.
  /** @type {[string, Tab, number, (view: number[]) => Promise<void>][]} */
  const readers = [
    ["page", ours, 8, view => showView(ours.page, view)],
    ["cesium", globe, 1, view => cesium.evaluate((it, view, place) => it.draw(view, place), view, PLACE)],
  ];
  const misses = [];
  for (const [reader, tab, anisotropy, show] of readers) {
    for (const [distance, share] of Object.entries(DISTANCES)) {
      const view = [...target.map((value, axis) => value + share * (first[axis] - value)), ...target];
      await three.evaluate((it, view, anisotropy) => it.draw(view, anisotropy), view, anisotropy);
      const expected = await source.picture(`${name}-${distance}-source`);
      await tab.page.bringToFront();
      await show(view);
      const { whole, onModel, pixels, holes } = compare(await tab.picture(`${name}-${distance}-${reader}`), expected);
      const line = `${name}, ${reader}, ${distance}: ${whole.toFixed(1)} dB, ${onModel.toFixed(1)} on the model's ${pixels} pixels, ${holes} holes`;
      console.log(line);
      if (!(whole >= LEAST_DB && onModel >= LEAST_DB_ON_MODEL && pixels > 2000 && holes === 0)) misses.push(line);
    }
  }
  assert.ok((await cesium.evaluate(it => it.creditText()))?.includes(credit), "the credit is text in CesiumJS");
  assert.equal(ours.requests.filter(url => url.endsWith("tileset.json")).length, 1, "a static host is asked once");
  for (const tab of [ours, source, globe]) await tab.close();
  assert.deepEqual(misses, []);
}
