// Lights a floor in three.js with `light --preset three` in every format, and with its own IESLoader.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { pathToFileURL } from "node:url";

const SIDE = 64;
// Of the brightest pixel. Browsers give a PNG 8 bits.
const TOLERANCE = 0.02;

/**
 * @param {string} name
 * @param {number[]} planes In degrees.
 * @param {(c: number, gamma: number) => number} candela Of angles in radians.
 */
function writeLamp(name, planes, candela) {
  const gammas = Array.from({ length: 37 }, (_, index) => 5 * index);
  const radians = degrees => degrees * Math.PI / 180;
  const rows = planes.map(c => gammas.map(gamma => candela(radians(c), radians(gamma)).toFixed(2)));
  const lines = [[1, -1, 1, gammas.length, planes.length, 1, 2, 0, 0, 0], [1, 1, 10], gammas, planes, ...rows];
  fs.writeFileSync(name, `IESNA:LM-63-2002\nTILT=NONE\n${lines.map(line => line.join(" ")).join("\n")}\n`);
}

/**
 * In the page: the red of a floor under a spot light with the map in `url`, set up as the manual says.
 * @param {string} url
 * @param {string} format
 * @param {number} side
 * @param {boolean} forceWebGL
 * @returns {Promise<number[]>}
 */
async function floorInThree(url, format, side, forceWebGL) {
  const THREE = await import("three/webgpu");
  const renderers = window.renderers ??= {};
  const renderer = renderers[forceWebGL] ??= await new THREE.WebGPURenderer({ forceWebGL }).init();
  if (!forceWebGL && !renderer.backend.isWebGPUBackend) throw new Error("the browser has no WebGPU");

  const name = `${format.toUpperCase()}Loader`;
  const loader = format === "png" ? new THREE.TextureLoader() : new (await import(`three/addons/loaders/${name}.js`))[name]();
  loader.detectSupport?.(renderer);
  const map = await loader.loadAsync(url);
  if (format !== "ies") {
    map.minFilter = map.magFilter = THREE.LinearFilter;
    map.wrapT = THREE.RepeatWrapping;
  }

  const light = new THREE.IESSpotLight(0xffffff, 2, 0, 1.4);
  light.iesMap = map;
  light.position.set(0, 0, 1);
  const floor = new THREE.Mesh(new THREE.PlaneGeometry(4, 4), new THREE.MeshLambertMaterial());
  const target = new THREE.RenderTarget(side, side, { type: THREE.FloatType });
  renderer.setRenderTarget(target);
  renderer.render(new THREE.Scene().add(light, floor), new THREE.OrthographicCamera(-2, 2, 2, -2, -1, 1));
  const pixels = await renderer.readRenderTargetPixelsAsync(target, 0, 0, side, side);
  return Array.from(pixels).filter((_, index) => index % 4 === 0);
}

/**
 * @param {string} binary
 * @param {(...flags: string[]) => Promise<import("puppeteer-core").Browser>} launchBrowser
 */
export async function lights(binary, launchBrowser) {
  // The first leans towards C45, so that every mirror image and every turn of it is wrong.
  const leaning = (c, gamma) => 250 * (1 + 0.6 * Math.sin(gamma) * Math.cos(c - Math.PI / 4) + 0.8 * Math.cos(gamma)) ** 2;
  writeLamp("leaning.ies", Array.from({ length: 73 }, (_, index) => 5 * index), leaning);
  writeLamp("round.ies", [0], (_, gamma) => 1000 * Math.cos(gamma / 2) ** 8);

  const build = "../node_modules/three/build", webgpu = `${build}/three.webgpu.js`;
  const imports = { "three": webgpu, "three/webgpu": webgpu, "three/addons/": "../node_modules/three/examples/jsm/" };
  fs.writeFileSync("light.html", `<script type="importmap">${JSON.stringify({ imports })}</script>`);
  const browser = await launchBrowser("--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader");
  try {
    const page = await browser.newPage();
    await page.goto(pathToFileURL("light.html").href);
    for (const backend of ["WebGL", "WebGPU"]) {
      const floor = (file, format) =>
        page.evaluate(floorInThree, `data:image/${format};base64,${fs.readFileSync(file, "base64")}`, format, SIDE, backend === "WebGL");
      for (const lamp of ["leaning", "round"]) {
        const expected = await floor(`${lamp}.ies`, "ies"), peak = Math.max(...expected);
        assert.ok(peak > 0.3, `${backend}: the floor is dark`);
        const errorOf = async (format, ...flags) => {
          execFileSync(binary, ["light", `${lamp}.ies`, "-o", `${lamp}.${format}`, "--preset", "three", "--quiet", ...flags]);
          const found = await floor(`${lamp}.${format}`, format);
          return Math.max(...expected.map((value, index) => Math.abs(value - found[index]))) / peak;
        };
        for (const format of ["ktx2", "exr", "hdr", "png"]) {
          const error = await errorOf(format), summary = `three.js on ${backend}, ${lamp}.${format}: ${(100 * error).toFixed(2)}% off its IESLoader`;
          console.log(summary);
          assert.ok(error < TOLERANCE, summary);
        }
        // The check must be able to fail.
        if (lamp === "leaning") assert.ok(await errorOf("exr", "--rotate", "20") > TOLERANCE);
      }
    }
  } finally {
    await browser.close();
  }
}
