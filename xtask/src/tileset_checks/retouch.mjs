// Retouches a photo of the wall under `watch --serve`, and sees the open page change.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import readline from "node:readline";
import { Tab, WINDOW, hideInterface, linkedView, settled } from "./browser.mjs";
import { writePhoto } from "./wall.mjs";

/**
 * The mean of the green in a strip down the picture.
 * @param {import("pngjs").PNG} picture
 * @param {number} left
 */
function brightness({ width, height, data }, left) {
  let sum = 0;
  for (let at = 0; at < 40 * height; at++) sum += data[4 * (Math.floor(at / 40) * width + left + at % 40) + 1];
  return sum / (40 * height);
}

/**
 * @param {import("./browser.mjs").Browser} browser
 * @param {string} binary
 */
export async function followsRetouch(browser, binary) {
  const step = { input: "wall.obj", output: "watched", up: "z", "tile-triangles": 2000, "tile-size": 256 };
  fs.writeFileSync("pipeline.yaml", JSON.stringify({ version: 1, steps: { site: { tileset: step } } }));
  const watcher = spawn(binary, ["watch", "--serve", "--port", "0", "--json", "--quiet"], { stdio: ["ignore", "pipe", "inherit"] });
  const ended = once(watcher, "exit");
  try {
    const lines = readline.createInterface(watcher.stdout)[Symbol.asyncIterator]();
    const nextLine = async () => JSON.parse((await lines.next()).value);
    const { url } = await nextLine();
    assert.equal((await nextLine()).built, 1);

    const tab = await Tab.open(browser, WINDOW, "local"), { page } = tab;
    await page.goto(`${url}#view=4,2,9,4,2,0`);
    assert.equal(await settled(page), "");
    await hideInterface(page);
    // A view that is in no address, so only a page that stays can keep it.
    await page.mouse.move(WINDOW.width / 2, WINDOW.height / 2);
    await page.mouse.wheel({ deltaY: -100 });
    await settled(page);
    const [view, before] = [await linkedView(page), await tab.picture("before-retouch")];
    await page.evaluate(() => history.replaceState(null, "", "#"));

    const changed = page.waitForResponse(response => response.url().endsWith(".glb"));
    writePhoto(0, 0.5);
    assert.equal((await nextLine()).built, 1);
    await changed;
    assert.equal(await settled(page), "");
    const after = await tab.picture("after-retouch");
    const [left, right] = [110, 330].map(at => brightness(after, at) / brightness(before, at));
    assert.ok(Math.abs(left - 0.5) < 0.02 && Math.abs(right - 1) < 0.01, `the halves have ${left} and ${right} of their light`);
    assert.deepEqual(await linkedView(page), view);
    assert.deepEqual(tab.requests.filter(request => request.includes("//tiles")), [], "most hosts would not find these");
    await tab.close();
    console.log("The open page shows a retouch, and keeps its camera");
  } finally {
    watcher.kill();
    await ended;
  }
}
