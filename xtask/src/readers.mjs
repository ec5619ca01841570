// Bakes small inputs, and reads the outputs with OpenSeadragon, gltf-validator, ktx-parse, three.js and Pillow.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import validator from "gltf-validator";
import * as ktx from "ktx-parse";
import { PNG } from "pngjs";
import { lights } from "./light_readers.mjs";

const [binary, ...chosen] = process.argv.slice(2);
const scratch = path.join(path.dirname(fileURLToPath(import.meta.url)), "scratch");
fs.rmSync(scratch, { recursive: true, force: true });
fs.mkdirSync(scratch);
process.chdir(scratch);

const bake = (line, ...more) => JSON.parse(execFileSync(binary, [...line.split(" "), ...more, "--json", "--quiet"]));

function paint(name, width, height, color) {
  const png = new PNG({ width, height });
  for (let index = 0; index < width * height; index++) {
    png.data.set([...color(index % width, Math.floor(index / width)), 255].slice(0, 4), 4 * index);
  }
  fs.writeFileSync(name, PNG.sync.write(png));
  return png;
}

const wave = (x, y) => [128 + 90 * Math.sin(x / 90), 128 + 90 * Math.cos(y / 70), 128 + 60 * Math.sin((x + y) / 130)];
const waves = paint("waves.png", 1500, 1100, wave);
paint("leaf.png", 100, 60, (x, y) => [40, 160, 60, (x + y) % 16 < 8 ? 255 : 0]);
paint("normal.png", 64, 64, x => [128 + 40 * Math.sin(x / 5), 128, 245]);
paint("grey.png", 32, 32, x => [8 * x, 8 * x, 8 * x]);
fs.writeFileSync("box.mtl", `newmtl full\nmap_Kd waves.png\nnorm normal.png\nmap_Pr grey.png\nmap_Ke grey.png
newmtl leaf\nmap_Kd -s 3 2 leaf.png\nnewmtl lamp\nKe 5 4 3\n`);
fs.writeFileSync("box.obj", `mtllib box.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 1\nv 1 0 1
vt 0 0\nvt 0.4 0\nvt 0.4 0.5\nvt 0 0.5\nvn 0 0 1\nusemtl full\nf 1/1/1 2/2/1 3/3/1 4/4/1\nf 1 4 5
usemtl leaf\nf 1/1 5/4 6/3 2/2\nusemtl lamp\nf 2 6 3\n`);

async function expectValid(file) {
  const { issues } = await validator.validateBytes(new Uint8Array(fs.readFileSync(file)));
  assert.deepEqual(issues.messages.filter(message => message.severity === 0), [], file);
}

async function meshes() {
  // The second is written from the first. A glTF input takes other paths through the writers.
  const inputs = ["box.obj", "0-pages.glb"], corpus = process.env.BAKEHOUSE_CORPUS;
  if (corpus) inputs.push(...["flighthelmet/FlightHelmet.gltf", "spider/spider.obj"].map(it => path.join(corpus, "textured", it)));
  let count = 0;
  for (const [index, input] of inputs.entries()) {
    // What to run, and the GLB that it writes.
    const kinds = [
      [[`vt -o ${index}.vt`, input], ".vt/mesh"],
      [[`vt -o ${index}-trimmed.vt --trim --codec png`, input], "-trimmed.vt/mesh"],
      [[`export ${index}.vt -o ${index}-pages.glb --page 1024`], "-pages"],
      [[`export ${index}-trimmed.vt -o ${index}-trimmed.glb --level 1`], "-trimmed"],
      [[`export ${index}.vt -o ${index}-tiles`], "-tiles/tiles"],
      [[`vt -o ${index}-upright.vt --up z`, input], "-upright.vt/mesh"],
      [[`export ${index}.vt -o ${index}-recentred.glb --level 1 --up -z --recentre`], "-recentred"],
      [[`ao -o ${index}-vertices.glb --rays 8 --bent-normals`, input], "-vertices"],
      [[`ao -o ${index}-texels.glb --rays 8 --size 64`, input], "-texels"],
      [[`ao -o ${index}-bent.glb --rays 8 --size 64 --bent-normals`, input], "-bent"],
      [[`points -o ${index}-points.glb --count 200`, input], "-points"],
      [[`points -o ${index}-objects.glb --count 200 --object-space`, input], "-objects"],
    ];
    for (const [command, suffix] of kinds) {
      bake(...command);
      await expectValid(`${index}${suffix}.glb`);
      count++;
    }
  }
  // The check must be able to fail: here the vertices become integers.
  fs.writeFileSync("damaged.glb", fs.readFileSync("0-vertices.glb", "latin1").replaceAll(":5126", ":5125"), "latin1");
  await assert.rejects(expectValid("damaged.glb"), assert.AssertionError);
  console.log(`gltf-validator finds no error in ${count} GLB files`);
}

function textures() {
  const cases = [
    ["png", "waves.png", ktx.VK_FORMAT_R8G8B8A8_SRGB, ktx.KHR_DF_MODEL_RGBSDA, 1, 4],
    ["bc1", "waves.png", ktx.VK_FORMAT_BC1_RGB_SRGB_BLOCK, 128, 4, 8],
    ["bc4", "grey.png", ktx.VK_FORMAT_BC4_UNORM_BLOCK, 131, 4, 8],
    ["bc5", "normal.png", ktx.VK_FORMAT_BC5_UNORM_BLOCK, 132, 4, 16],
    ["bc6h", "grey.png", ktx.VK_FORMAT_BC6H_UFLOAT_BLOCK, 133, 4, 16],
    ["bc7", "leaf.png", ktx.VK_FORMAT_BC7_SRGB_BLOCK, 134, 4, 16],
  ];
  for (const [codec, image, format, model, side, bytes] of cases) {
    bake(`vt ${image} -o ${codec}.vt --codec ${codec}`);
    const { width, height } = bake(`export ${codec}.vt -o ${codec}.ktx2 --source ${image}`);
    const file = ktx.read(new Uint8Array(fs.readFileSync(`${codec}.ktx2`))), [descriptor] = file.dataFormatDescriptor;
    assert.deepEqual([file.vkFormat, file.pixelWidth, file.pixelHeight], [format, width, height]);
    assert.deepEqual([descriptor.colorModel, descriptor.bytesPlane[0]], [model, bytes]);
    assert.equal(file.levels.length, Math.floor(Math.log2(Math.max(width, height))) + 1);
    file.levels.forEach(({ levelData }, level) => {
      const blocks = length => Math.ceil(Math.max(length >> level, 1) / side);
      assert.equal(levelData.length, blocks(width) * blocks(height) * bytes, `level ${level} of ${codec}`);
    });
    if (codec === "png") assert.ok(waves.data.equals(file.levels[0].levelData));
  }
  console.log(`ktx-parse reads ${cases.length} formats with all their mips`);
}

// The waves are smooth, so a seam would be a pixel that is far from their formula.
async function expectWaves(page, name, [left, top, scale], limit) {
  const shot = PNG.sync.read(Buffer.from(await page.screenshot({ path: `${name}.png` })));
  let worst = 0, count = 0;
  for (let index = 0; index < shot.width * (shot.height - 50); index++) {
    const [x, y] = [left + (index % shot.width + 0.5) / scale, top + (Math.floor(index / shot.width) + 0.5) / scale];
    // OpenSeadragon can leave up to a texel at the right of its window undrawn.
    if (index % shot.width >= shot.width - Math.ceil(scale)) continue;
    if (Math.min(x, y, waves.width - x, waves.height - y) < 8) continue;
    wave(x - 0.5, y - 0.5).forEach((value, channel) => worst = Math.max(worst, Math.abs(value - shot.data[4 * index + channel])));
    count++;
  }
  assert.ok(count > 100_000 && worst < limit, `${name}: a pixel is ${worst} off, of ${count}`);
  console.log(`${name}: the worst pixel is ${worst.toFixed(1)} of 255 off`);
}

async function launchBrowser(...flags) {
  const { default: puppeteer } = await import("puppeteer-core");
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"]).toString().trim();
  // The sandbox does not start as root, and the pages are our own.
  return puppeteer.launch({ executablePath, args: ["--no-sandbox", "--allow-file-access-from-files", "--enable-unsafe-swiftshader", ...flags] });
}

async function deepZoom() {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    await page.setViewport({ width: 900, height: 700 });
    for (const [codec, limit] of [["png", 4], ["jpeg", 12]]) {
      bake(`vt waves.png -o ${codec}.vt --codec ${codec}`);
      bake(`export ${codec}.vt -o ${codec}.dzi`);
      fs.writeFileSync("seadragon.html", `<body style="margin:0"><div id="v" style="height:700px"></div>
        <script src="../node_modules/openseadragon/build/openseadragon/openseadragon.js"></script>`);
      await page.goto(pathToFileURL("seadragon.html").href);
      /* global OpenSeadragon, viewer */
      await page.evaluate(tileSources => new Promise(opened => {
        window.viewer = OpenSeadragon({ id: "v", tileSources, showNavigationControl: false, blendTime: 0, immediateRender: true, drawer: "canvas" });
        viewer.addHandler("open", opened);
      }), `${codec}.dzi`);
      for (const [left, top, scale] of [[0, 0, 0.6], [200.3, 250.6, 1], [380, 400, 3.3]]) {
        await page.evaluate((...bounds) => {
          viewer.viewport.fitBounds(viewer.viewport.imageToViewportRectangle(...bounds), true);
          viewer.forceRedraw();
        }, left, top, 900 / scale, 700 / scale);
        await new Promise(done => setTimeout(done, 500));
        await page.waitForFunction(() => viewer.world.getItemAt(0).getFullyLoaded());
        await expectWaves(page, `OpenSeadragon, ${codec} at ${scale}`, [left, top, scale], limit);
      }
    }
    const name = "<!--<script> #1 & $IMAGE";
    bake("export png.vt --source waves.png -o", `${name}.dzi`);
    await page.goto(pathToFileURL(`${name}.html`).href, { waitUntil: "networkidle0" });
    assert.equal(await page.title(), name);
    await expectWaves(page, "The exported page", [0, -20 / 0.6, 0.6], 4);
  } finally {
    await browser.close();
  }
}

// In the page: the RGBA of one mip, as WebGL samples it, with colour as sRGB again.
async function sampleInThree(url, level) {
  const [THREE, { KTX2Loader }] = await Promise.all([import("three"), import("three/addons/loaders/KTX2Loader.js")]);
  const renderer = window.renderer ??= new THREE.WebGLRenderer({ alpha: true, premultipliedAlpha: false });
  const map = await new KTX2Loader().detectSupport(renderer).loadAsync(url);
  map.minFilter = THREE.LinearMipmapNearestFilter;
  const [width, height] = [map.image.width >> level, map.image.height >> level];
  renderer.outputColorSpace = map.colorSpace === THREE.SRGBColorSpace ? THREE.SRGBColorSpace : THREE.LinearSRGBColorSpace;
  renderer.setSize(width, height);
  const material = new THREE.MeshBasicMaterial({ map, blending: THREE.NoBlending, transparent: true });
  renderer.render(new THREE.Mesh(new THREE.PlaneGeometry(2, 2), material), new THREE.OrthographicCamera(-1, 1, 1, -1, -1, 1));
  const gl = renderer.getContext(), pixels = new Uint8Array(4 * width * height);
  gl.readPixels(0, 0, width, height, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
  return gl.getError() ? [] : Array.from(pixels);
}

async function gpuTextures() {
  const side = 128, tilt = at => 0.5 * Math.sin(at / 20);
  const glass = (x, y) => [...wave(3 * x, 3 * y), 127 + y];
  const normal = (x, y) => [tilt(x), tilt(y), Math.sqrt(1 - tilt(x) ** 2 - tilt(y) ** 2)].map(it => 127.5 + 127.5 * it);
  // Flags, the source's formula, and the channels that the codec holds.
  const cases = [
    ["raw", glass, 4], ["bc7", glass, 4], ["bc7 --content data", glass, 4], ["bc1", (x, y) => glass(x, y).slice(0, 3), 3],
    ["bc4", x => [2 * x, 2 * x, 2 * x], 1], ["bc5", normal, 2], ["bc6h --content data", (x, y) => glass(x, y).slice(0, 3), 3],
  ];
  const expectNear = (name, pixels, level, color, channels) => {
    const [count, scale] = [side >> level, 2 ** level];
    assert.equal(pixels.length, 4 * count * count, name);
    let squares = 0;
    for (let index = 0; index < count * count; index++) {
      const expected = color(...[index % count, Math.floor(index / count)].map(at => (at + 0.5) * scale - 0.5));
      expected.slice(0, channels).forEach((value, channel) => squares += (value - pixels[4 * index + channel]) ** 2);
    }
    const error = Math.sqrt(squares / (count * count * channels));
    assert.ok(error < 3 * scale, `${name}: ${error} RMS`);
    console.log(`${name}: ${error.toFixed(2)} of 255 RMS off`);
  };
  const imports = { "three": "../node_modules/three/build/three.module.js", "three/addons/": "../node_modules/three/examples/jsm/" };
  fs.writeFileSync("three.html", `<script type="importmap">${JSON.stringify({ imports })}</script>`);
  const pillow = "import sys, PIL.Image; sys.stdout.buffer.write(PIL.Image.open('texture.dds').convert('RGBA').tobytes())";
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    await page.goto(pathToFileURL("three.html").href);
    for (const [flags, color, channels] of cases) {
      paint("source.png", side, side, color);
      for (const extension of ["ktx2", "dds"]) bake(`texture source.png -o texture.${extension} --codec ${flags}`);
      expectNear(`Pillow, ${flags}`, execFileSync(process.env.PILLOW_PYTHON, ["-c", pillow]), 0, color, channels);
      const url = `data:image/ktx2;base64,${fs.readFileSync("texture.ktx2", "base64")}`;
      // Its loader has no BC6H.
      for (const level of flags.startsWith("bc6h") ? [] : [0, 1]) {
        expectNear(`three.js, ${flags}, level ${level}`, await page.evaluate(sampleInThree, url, level), level, color, channels);
      }
    }
  } finally {
    await browser.close();
  }
}

async function looks() {
  const { compareLooks } = await import("./looks.mjs");
  // A glTF model for when there is no corpus.
  bake("vt box.obj -o box.vt");
  bake("export box.vt -o boxed.glb");
  await compareLooks({ binary, launchBrowser, expectValid, own: ["boxed.glb"] });
}

const checks = { looks, texture: gpuTextures, glb: meshes, ktx2: textures, dzi: deepZoom, light: () => lights(binary, launchBrowser) };
checks.tileset = async () => (await import("./tileset_checks/main.mjs")).wall(binary, launchBrowser);
checks["tileset-sceaux"] = async () => (await import("./tileset_checks/main.mjs")).sceaux(binary, launchBrowser);
checks.lighting = async () => (await import("./lighting_checks/main.mjs")).bakedLight(binary, launchBrowser);
checks.sculpt = async () => (await import("./sculpt.mjs")).compareSculpts({ binary, launchBrowser, expectValid });
for (const name of chosen) await checks[name]();
