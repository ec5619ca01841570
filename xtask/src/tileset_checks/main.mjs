// The checks of `tileset`. Their sites and pictures are left in the current folder.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { FLAGS, WINDOW, staticHost } from "./browser.mjs";
import { expectValidTiles, expectValidTileset } from "./files.mjs";
import { PLACE, expectPictures } from "./pictures.mjs";
import { followsRetouch } from "./retouch.mjs";
import { inFrame, onPhone, whenBroken } from "./visitor.mjs";
import { writeWall } from "./wall.mjs";

/** @typedef {(...flags: string[]) => Promise<import("./browser.mjs").Browser>} Launch */

const MARKUP = `</title></script><b>"A" & {{script}}</b> <!-- $& é`;
const ON_GLOBE = Object.entries(PLACE).map(([name, value]) => `--${name}=${value}`).join(" ");

/**
 * @param {string} binary
 * @param {string} line It is split at spaces, and `more` is not.
 * @param {string[]} more
 */
function run(binary, line, ...more) {
  execFileSync(binary, [...line.split(" "), ...more, "--quiet"], { stdio: "inherit" });
}

/**
 * @param {string} binary
 * @param {string} site
 */
async function expectValid(binary, site) {
  run(binary, `verify ${site}`);
  expectValidTileset(site);
  await expectValidTiles(site);
}

/**
 * @param {string} binary
 * @param {Launch} launchBrowser
 */
export async function wall(binary, launchBrowser) {
  writeWall();
  const bake = "tileset wall.obj --up z --tile-triangles 2000 --tile-size 256";
  run(binary, `${bake} -o wall ${ON_GLOBE} --credit`, MARKUP);
  run(binary, `${bake} -o offline --plain --libraries .. --title`, MARKUP, "--credit", MARKUP);
  for (const site of ["wall", "offline"]) await expectValid(binary, site);
  const [host, browser] = [await staticHost(), await launchBrowser(...FLAGS)];
  try {
    await expectPictures(browser, host, WINDOW, { name: "wall", up: "z", credit: MARKUP });
    await onPhone(browser, `${host}offline/index.html`, MARKUP);
    await inFrame(browser, host, "wall");
    await whenBroken(browser, host, "wall");
    await followsRetouch(browser, binary);
  } finally {
    await browser.close();
  }
}

/**
 * A real scan, with the default size of tiles.
 * @param {string} binary
 * @param {Launch} launchBrowser
 */
export async function sceaux(binary, launchBrowser) {
  if (!process.env.BAKEHOUSE_CORPUS) return console.log("skipped: Sceaux, as BAKEHOUSE_CORPUS is not set");
  const castle = path.join(process.env.BAKEHOUSE_CORPUS, "scans/sceaux");
  // The browser has to reach the photos.
  fs.mkdirSync("images");
  for (const name of fs.readdirSync(`${castle}/images`)) fs.copyFileSync(`${castle}/images/${name}`, `images/${name}`);
  run(binary, "project -o sceaux.obj --photos images", `${castle}/scene_mesh_refine.ply`, "--cameras", `${castle}/scene.mvs`);
  run(binary, `tileset sceaux.obj -o sceaux --up -z ${ON_GLOBE} --credit Sceaux`);
  await expectValid(binary, "sceaux");
  const [host, browser] = [await staticHost(), await launchBrowser(...FLAGS)];
  try {
    await expectPictures(browser, host, { width: 640, height: 480 }, { name: "sceaux", up: "-z", credit: "Sceaux" });
  } finally {
    await browser.close();
  }
}
