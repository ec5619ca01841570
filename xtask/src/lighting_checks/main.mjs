// Shows baked light in three.js, through the manual's example. It must give analytic values, and the
// picture that our viewer gives.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import * as ktx from "ktx-parse";
import { PNG } from "pngjs";

/** @typedef {typeof import("./page.mjs")} Page */

const SIZE = [480, 270];
// Of 255: the mean difference from our viewer, and that of the worst block of 30×30.
const ROOM_LIMITS = [2, 10];

/**
 * An equirectangular Radiance file.
 * @param {string} name
 * @param {(direction: number[]) => number[]} radiance
 */
function writeSky(name, radiance) {
  const width = 512, height = 256, bytes = [];
  for (let index = 0; index < width * height; index++) {
    const around = ((index % width + 0.5) / width - 0.5) * 2 * Math.PI, down = (Math.floor(index / width) + 0.5) / height * Math.PI;
    const color = radiance([Math.sin(down) * Math.cos(around), Math.cos(down), Math.sin(down) * Math.sin(around)]);
    const exponent = Math.floor(Math.log2(Math.max(...color) * 1.01)) + 1;
    bytes.push(...color.map(it => Math.round(it * 2 ** (8 - exponent))), exponent + 128);
  }
  fs.writeFileSync(name, Buffer.concat([Buffer.from(`#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y ${height} +X ${width}\n`), Buffer.from(bytes)]));
}

/** @type {(a: number[], b: number[]) => number} */
const dot = (a, b) => a.reduce((sum, it, at) => sum + it * b[at], 0);

const NORMALS = [[1, 0, 0], [0, 0, -1], [0.6, 0.64, 0.48], [-0.48, -0.6, 0.64], [-0.8, 0.6, 0]];
const LAMP = { position: [1, 2, -0.5], candela: 40, color: [1, 0.5, 0.25] };

/**
 * @param {number[]} at
 * @param {number[]} normal
 * @param {(cosine: number) => number} response
 * @returns {number[]} The luminance of a white surface under the lamp.
 */
function underLamp(at, normal, response) {
  const way = LAMP.position.map((it, axis) => it - at[axis]), square = dot(way, way);
  return LAMP.color.map(it => it * LAMP.candela / square * response(dot(way, normal) / Math.sqrt(square)) / Math.PI);
}

/**
 * @param {string} name
 * @param {number[][]} found
 * @param {number[][]} expected
 * @param {number} limit A share of the brightest colour of a spot.
 */
function expectNear(name, found, expected, limit) {
  const errors = expected.flatMap((color, spot) => color.map((it, at) => Math.abs(found[spot][at] - it) / Math.max(...color)));
  const worst = Math.max(...errors);
  assert.ok(worst < limit, `${name}: ${JSON.stringify(found)} for ${JSON.stringify(expected)}`);
  console.log(`three.js, ${name}: at most ${(100 * worst).toFixed(2)}% off`);
}

/**
 * @typedef {object} Bench
 * @property {(line: string, ...more: string[]) => Record<string, number>} bake
 * @property {<Name extends keyof Page>(name: Name, ...args: Parameters<Page[Name]>) => ReturnType<Page[Name]>} call Runs it in the browser.
 */

/** @param {Bench} bench */
async function lightmaps({ bake, call }) {
  bake("lightmap lamp.yaml -o lit.glb --size 128 --bounces 0");
  const spots = [[1, 0, -0.5], [-1.5, 0, 1.2], [1.4, 0, 1.5], [-1, 0, -1.6]].map(at => ({ at, normal: [0, 1, 0] }));
  const expected = spots.map(({ at, normal }) => underLamp(at, normal, cosine => cosine));
  expectNear("a GLB's lightmap", await call("measure", { level: "lit.glb" }, spots), expected, 0.015);
  for (const extension of ["exr", "hdr", "ktx2"]) {
    bake(`lightmap lamp.yaml -o ${extension}.${extension} --size 128 --bounces 0 --preset three`);
    // The probes must add nothing to it.
    const files = { level: `${extension}.mesh.glb`, lightmap: `${extension}.${extension}`, probes: "probes.ktx2" };
    expectNear(`a lightmap as .${extension}`, await call("measure", files, spots), expected, 0.015);
  }
}

/** @param {Bench} bench */
async function probes({ bake, call }) {
  bake("probes lamp.yaml -o probes.ktx2 --bounds -2,0,-2,2,3,3 --counts 4,3,5 --bounces 0 --samples 16");
  const file = ktx.read(new Uint8Array(fs.readFileSync("probes.ktx2")));
  assert.deepEqual([file.pixelWidth, file.pixelHeight, file.pixelDepth, file.levels[0].levelData.length], [4, 3, 49, 4 * 3 * 49 * 8]);
  const spots = [], expected = [];
  for (const probe of [[-1.5, 0.5, -1.5], [1.5, 0.5, 2.5], [-0.5, 2.5, 0.5]]) {
    for (const normal of NORMALS) {
      // The first three bands of the clamped cosine. Where they ring, there is too little to compare.
      const response = (/** @type {number} */ cosine) => (3 + 16 * cosine + 15 * cosine ** 2) / 32;
      if (underLamp(probe, normal, cosine => cosine)[0] <= 0) continue;
      // three.js looks half a cell along the normal.
      spots.push({ at: probe.map((it, axis) => it - normal[axis] / 2), normal });
      expected.push(underLamp(probe, normal, response));
    }
  }
  assert.ok(spots.length >= 6);
  expectNear("probes", await call("measure", { probes: "probes.ktx2" }, spots), expected, 0.01);
  assert.deepEqual(await call("loadedSize", "probes.ktx2"), [4, 3, 49]);
}

/** @param {Bench} bench */
async function cubes({ bake, call }) {
  writeSky("linear.hdr", way => way.map(it => 1 + it));
  bake("ibl linear.hdr -o linear --preset three");
  for (const [name, side, faces, levels] of /** @type {const} */ ([["specular", 256, 6, 6], ["diffuse", 32, 6, 1], ["brdf", 128, 1, 1]])) {
    const file = ktx.read(new Uint8Array(fs.readFileSync(`linear/${name}.ktx2`)));
    assert.deepEqual([file.vkFormat, file.pixelWidth, file.faceCount, file.levels.length], [ktx.VK_FORMAT_R16G16B16A16_SFLOAT, side, faces, levels]);
    file.levels.forEach(({ levelData }, level) => assert.equal(levelData.length, 8 * faces * (side >> level) ** 2));
  }
  const cards = (/** @type {number | undefined} */ roughness) => NORMALS.map(normal => ({ at: [0, 0, 0], normal, roughness }));
  for (const [name, roughness, share] of /** @type {const} */ ([["diffuse light", undefined, 2 / 3], ["a mirror", 0, 1]])) {
    const found = await call("measure", { environment: "linear/specular.ktx2" }, cards(roughness));
    expectNear(name, found, NORMALS.map(normal => normal.map(it => 1 + share * it)), 0.015);
  }
  assert.deepEqual(await call("loadedSize", "linear/brdf.ktx2"), [128, 128, 0]);

  // Only a sky with detail shows whether each level has the roughness that three.js expects.
  writeSky("spots.hdr", way => [2, 3, 0].map(at => 0.2 + 9 * Math.exp(30 * (dot(way, NORMALS[at]) - 1))));
  bake("ibl spots.hdr -o spots --preset three");
  const spots = [0.2, 0.4, 0.7].flatMap(cards), own = await call("measure", { panorama: "spots.hdr" }, spots);
  expectNear("rough metal against its own filter", await call("measure", { environment: "spots/specular.ktx2" }, spots), own, 0.05);
}

/** @param {Bench} bench */
async function livingRoom({ bake, call }) {
  const corpus = process.env.BAKEHOUSE_CORPUS;
  if (!corpus) return console.log("three.js: the living room is left out, as BAKEHOUSE_CORPUS is not set");
  const room = path.resolve(corpus, "scenes/living_room/living_room.glb"), view = [-3.5, 1.6, -1.8, 1.5, 1, 3, 65];
  const sky = path.resolve(corpus, "environments/venice_sunset_1k.hdr");
  const { mean_lux: lux } = bake("lightmap -o room.glb --size 512 --samples 32 --bounces 4 --environment", sky, room);
  const stops = Math.round(2 - Math.log2(lux));
  fs.writeFileSync("room.yaml", JSON.stringify({ scene: { objects: [{ file: "room.glb" }], environment: { background: 0 } } }));
  bake(`view --file room.yaml --screenshot room-viewer.png --size ${SIZE.join("x")} --tone-map none --exposure ${stops} --camera`, view.join());
  fs.writeFileSync("room-three.png", (await call("photograph", "room.glb", view, stops, SIZE)).split(",")[1], "base64");
  const [ours, theirs] = ["viewer", "three"].map(it => PNG.sync.read(fs.readFileSync(`room-${it}.png`)).data);
  const blocks = new Array(SIZE[0] * SIZE[1] / 900).fill(0);
  let brightness = 0;
  for (let pixel = 0; pixel < SIZE[0] * SIZE[1]; pixel++) {
    const block = Math.floor(pixel / SIZE[0] / 30) * SIZE[0] / 30 + Math.floor(pixel % SIZE[0] / 30);
    for (let at = 4 * pixel; at < 4 * pixel + 3; at++) blocks[block] += Math.abs(ours[at] - theirs[at]) / 2700;
    brightness += theirs[4 * pixel + 1] / (SIZE[0] * SIZE[1]);
  }
  const errors = [blocks.reduce((sum, it) => sum + it) / blocks.length, Math.max(...blocks)];
  const figures = `${errors[0].toFixed(1)} of 255 from our viewer, and ${errors[1].toFixed(1)} in the worst block`;
  assert.ok(brightness > 40 && brightness < 215, `the room is too dark or too bright to compare: ${brightness}`);
  assert.ok(errors.every((error, at) => error < ROOM_LIMITS[at]), `${figures}; the pictures are in ${process.cwd()}`);
  console.log(`three.js, the living room: ${figures}`);
}

/**
 * @param {string} binary
 * @param {(...flags: string[]) => Promise<import("puppeteer-core").Browser>} launchBrowser
 */
export async function bakedLight(binary, launchBrowser) {
  /** @type {Bench["bake"]} */
  const bake = (line, ...more) => JSON.parse(execFileSync(binary, [...line.split(" "), ...more, "--json", "--quiet"], { encoding: "utf8" }));
  fs.writeFileSync("floor.obj", "v -2 0 2\nv 2 0 2\nv 2 0 -2\nv -2 0 -2\nf 1 2 3 4\n");
  fs.writeFileSync("lamp.yaml", JSON.stringify({ scene: { objects: [{ file: "floor.obj" }], lights: [{ point: LAMP }] } }));
  const three = "../node_modules/three/";
  const imports = { "three": `${three}build/three.module.js`, "three/addons/": `${three}examples/jsm/`, "ktx-parse": "../node_modules/ktx-parse/dist/index.mjs" };
  fs.writeFileSync("lighting.html", `<script type="importmap">${JSON.stringify({ imports })}</script>`);
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    await page.goto(pathToFileURL("lighting.html").href);
    const module = await page.evaluateHandle(url => import(url), new URL("page.mjs", import.meta.url).href);
    const call = /** @type {Bench["call"]} */ ((name, ...args) => module.evaluate((it, name, args) => it[name](...args), name, args));
    for (const check of [probes, cubes, lightmaps, livingRoom]) await check({ bake, call });
  } finally {
    await browser.close();
  }
}
