// Uses the page of the wall as a visitor would.

import assert from "node:assert/strict";
import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { Tab, WINDOW, linkedView, settled, showView } from "./browser.mjs";
import { HEIGHT, WIDTH } from "./wall.mjs";

const PHONE = { width: 390, height: 700, isMobile: true, hasTouch: true };

/**
 * Moves two fingers, each `from` and `to` this many pixels beside the middle of the phone.
 * @param {import("./browser.mjs").Page} page
 * @param {number} from
 * @param {number} to
 */
async function pinch(page, from, to) {
  const [x, y] = [PHONE.width / 2, PHONE.height / 2];
  const [left, right] = [await page.touchscreen.touchStart(x - from, y), await page.touchscreen.touchStart(x + from, y)];
  await left.move(x - to, y);
  await right.move(x + to, y);
  for (const finger of [left, right]) await finger.end();
}

/**
 * @param {import("./browser.mjs").Browser} browser
 * @param {string} url Of a page that has its libraries with it.
 * @param {string} words Its title and its credit.
 */
export async function onPhone(browser, url, words) {
  const tab = await Tab.open(browser, PHONE), { page } = tab;
  await page.goto(url);
  assert.equal(await settled(page), "");
  await tab.picture("phone");
  const texts = await page.$$eval("title, #title, #credit", all => all.map(it => it.textContent));
  assert.deepEqual(texts, [words, words, words]);

  const first = await linkedView(page);
  const finger = await page.touchscreen.touchStart(200, 300);
  await finger.move(260, 300);
  await finger.end();
  // A tap right after a flick counts.
  for (const isOn of ["true", "false"]) {
    await page.tap("#measure");
    await page.waitForSelector(`#measure[aria-pressed=${isOn}]`, { timeout: 30_000 });
  }
  const turned = await linkedView(page);
  assert.ok(turned[0] < first[0] - 1 && Math.abs(turned[1] - first[1]) < 0.01, "a drag turns the model about the vertical");

  // Two points just inside opposite corners, where the wall is all but flat.
  const distance = 24, pixelsPerMetre = PHONE.height / 2 / Math.tan(Math.PI / 8) / distance;
  const view = [WIDTH / 2, HEIGHT / 2, distance, WIDTH / 2, HEIGHT / 2, 0];
  await showView(page, view);
  await pinch(page, 40, 80);
  const pinched = (await linkedView(page))[2];
  assert.ok(Math.abs(pinched - distance / 2) < 0.5, `fingers twice as far apart go from ${distance} m to ${pinched} m`);

  await showView(page, view);
  assert.deepEqual(await linkedView(page), view);
  await page.tap("#measure");
  await page.waitForSelector("#measure[aria-pressed=true]");
  const [across, up] = [WIDTH, HEIGHT].map(side => Math.floor(side / 2 * pixelsPerMetre) - 1);
  for (const sign of [-1, 1]) await page.touchscreen.tap(PHONE.width / 2 + sign * across, PHONE.height / 2 - sign * up);
  const length = parseFloat(await page.$eval("#length", it => it.textContent ?? ""));
  const expected = 2 * Math.hypot(across, up) / pixelsPerMetre;
  assert.ok(Math.abs(length - expected) < 0.003, `it measures ${length} m, and not ${expected}`);
  await tab.picture("phone-measuring");
  await page.tap("#fullscreen");
  await page.waitForFunction(() => document.fullscreenElement);
  await tab.close();
  console.log(`On a phone the page turns, zooms, links, fills the screen, and measures ${expected.toFixed(4)} m as ${length} m`);
}

/**
 * @param {import("./browser.mjs").Browser} browser
 * @param {string} host
 * @param {string} site
 */
export async function inFrame(browser, host, site) {
  const frame = `<iframe src="${site}/index.html" width="440" height="280"></iframe>`;
  fs.writeFileSync("article.html", `<!doctype html><link rel="icon" href="data:,"><body style="height: 200vh">${frame}`);
  const tab = await Tab.open(browser, WINDOW, "local");
  await tab.page.goto(`${host}article.html`);
  assert.equal(await settled(tab.page.frames()[1]), "");
  await tab.picture("frame");
  await tab.page.mouse.move(240, 150);
  await tab.page.mouse.wheel({ deltaY: 40 });
  await tab.page.waitForFunction(() => scrollY > 0);
  await tab.close();
  console.log("In a frame the page shows the model, and lets the article scroll");
}

/**
 * @param {import("./browser.mjs").Browser} browser
 * @param {string} host
 * @param {string} site One that needs the CDN.
 */
export async function whenBroken(browser, host, site) {
  for (const [copy, files] of Object.entries({ "no-tileset": ["index.html"], "no-tiles": ["index.html", "tileset.json"] })) {
    for (const file of files) fs.cpSync(`${site}/${file}`, `${copy}/${file}`);
  }
  /** @type {[string, "local" | "down", RegExp][]} */
  const cases = [
    [`${host}${site}/index.html`, "down", /cannot load its 3D libraries/],
    [`${host}no-tileset/index.html`, "local", /cannot read tileset.json: the host answers 404/],
    [`${host}no-tiles/index.html`, "local", /cannot load the model's tiles/],
    [pathToFileURL(`${site}/index.html`).href, "down", /bakehouse serve/],
  ];
  for (const [url, cdn, words] of cases) {
    const { page } = await Tab.open(browser, { width: 320, height: 240 }, cdn);
    await page.goto(url);
    assert.match(await settled(page) ?? "", words);
    await page.close();
  }
  console.log(`The page says what is wrong in ${cases.length} cases`);
}
