// Draws each model in three.js, and again after `ao`, and after `vt` and `export`. The pictures must agree.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { PNG } from "pngjs";

/** @typedef {{ center: { x: number, y: number, z: number }, radius: number }} Frame */

const SIDE = 256;
// Of 255: the mean difference over the model's pixels, and over its worst block of 16×16. Pages are
// filtered and encoded anew.
const LIMITS = { ao: [0.1, 1], export: [4, 10] };

/**
 * In the page: two views of a model side by side, the second in the middle of its first animation.
 * @param {string} url
 * @param {number} side
 * @param {{ frame?: Frame, colorOnly?: boolean, occlusion?: boolean, texture?: string }} options
 * @returns {Promise<{ views: string[], frame: Frame }>} The views are RGBA in Base64.
 */
async function draw(url, side, { frame, colorOnly, occlusion, texture }) {
  const addon = async name => (await import(`three/addons/loaders/${name}.js`))[name];
  const THREE = await import("three"), manager = new THREE.LoadingManager();
  const renderer = window.renderer ??= new THREE.WebGLRenderer({ alpha: true, antialias: true });
  let model, clips = [];
  if (url.endsWith(".obj")) {
    const library = (await (await fetch(url)).text()).match(/^mtllib +(.*?)\s*$/m)[1];
    // The loader parts words at spaces only.
    const text = (await (await fetch(new URL(library, url))).text()).replaceAll("\t", " ");
    const materials = new (await addon("MTLLoader"))().parse(text, new URL(".", url).href);
    materials.setManager(manager);
    for (const it of Object.values(materials.materialsInfo)) {
      it.map_kd = (texture ?? it.map_kd)?.replaceAll("\\", "/");
      if (!it.map_kd) delete it.map_kd;
      // A map stands in place of its colour. That is linear, as Blender writes it, and the loader wants sRGB.
      it.kd = it.map_kd || !it.kd ? [1, 1, 1] : new THREE.Color(...it.kd).convertLinearToSRGB().toArray();
    }
    const loaded = new Promise(done => manager.onLoad = done);
    model = await new (await addon("OBJLoader"))(manager).setMaterials(materials).loadAsync(url);
    await loaded;
  } else {
    // A file URL may not have an escaped slash.
    manager.setURLModifier(it => it.replaceAll("%2F", "/"));
    ({ scene: model, animations: clips } = await new (await addon("GLTFLoader"))(manager).loadAsync(url));
  }
  model.traverse(it => {
    if (it.isLight) it.visible = false;
    if (!it.isMesh) return;
    const { color, _ao: open } = it.geometry.attributes;
    if (!occlusion && color && open && !it.material.aoMap) {
      for (let at = 0; at < color.count; at++) {
        color.setXYZ(at, ...[0, 1, 2].map(channel => open.getX(at) ? color.getComponent(at, channel) / open.getX(at) : 1));
      }
    }
    // MTL's shading is not glTF's, so only colour can be compared.
    const plain = ({ map, color }) => new THREE.MeshBasicMaterial({ map, color, side: THREE.DoubleSide });
    if (colorOnly) it.material = Array.isArray(it.material) ? it.material.map(plain) : plain(it.material);
  });
  model.traverse(it => { if (!occlusion && it.material?.aoMap) it.material.aoMapIntensity = 0; });

  model.updateMatrixWorld(true);
  const { center, radius } = frame ?? new THREE.Box3().setFromObject(model, true).getBoundingSphere(new THREE.Sphere());
  const scene = new THREE.Scene().add(model, new THREE.HemisphereLight(0xffffff, 0x807060, 1.5));
  for (const place of [[1, 2, 3], [-3, 1, -1]]) scene.add(new THREE.DirectionalLight(0xffffff, 1.5).translateOnAxis(new THREE.Vector3(...place), 1));
  const camera = new THREE.PerspectiveCamera(40, 1, radius / 10, radius * 10), views = [];
  renderer.setSize(side, side);
  for (const direction of [[0.4, 0.5, 1], [-1, 0.6, -0.4]]) {
    camera.position.set(...direction).setLength(2.5 * radius).add(center);
    camera.lookAt(center.x, center.y, center.z);
    renderer.render(scene, camera);
    const gl = renderer.getContext(), pixels = new Uint8Array(4 * side * side);
    gl.readPixels(0, 0, side, side, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
    views.push(pixels.toBase64());
    const mixer = new THREE.AnimationMixer(model);
    if (clips.length) mixer.clipAction(clips[0]).play().getMixer().update(clips[0].duration / 2);
  }
  return { views, frame: { center: { ...center }, radius } };
}

/**
 * @param {Buffer} a
 * @param {Buffer} b
 * @returns {[number, number]} The mean, and that of the worst block.
 */
function differences(a, b) {
  const blocks = new Array(a.length / 4 / 256).fill(0);
  let count = 0;
  for (let pixel = 0; pixel < a.length / 4; pixel++) {
    if (a[4 * pixel + 3] || b[4 * pixel + 3]) count++;
    const block = (Math.floor(pixel / SIDE) >> 4) * (SIDE >> 4) + (pixel % SIDE >> 4);
    for (let at = 4 * pixel; at < 4 * pixel + 4; at++) blocks[block] += Math.abs(a[at] - b[at]) / 3;
  }
  assert.ok(count > 1000, "the model is out of sight");
  return [blocks.reduce((sum, it) => sum + it) / count, Math.max(...blocks) / 256];
}

/**
 * A row for each view, and a column for each picture.
 * @param {string} name
 * @param {Buffer[]} pictures
 */
function save(name, pictures) {
  const sheet = new PNG({ width: SIDE * pictures.length, height: 2 * SIDE });
  pictures.forEach((pixels, column) => {
    for (let row = 0; row < 2 * SIDE; row++) {
      pixels.copy(sheet.data, 4 * ((2 * SIDE - 1 - row) * sheet.width + column * SIDE), 4 * SIDE * row, 4 * SIDE * (row + 1));
    }
  });
  fs.writeFileSync(name, PNG.sync.write(sheet));
}

/**
 * @returns {string[]}
 */
function corpusModels() {
  const corpus = process.env.BAKEHOUSE_CORPUS, folders = corpus ? ["scenes", "textured"].map(it => path.join(corpus, it)) : [];
  const files = folders.flatMap(folder => fs.readdirSync(folder, { recursive: true }).map(it => path.join(folder, it)));
  return files.filter(it => /\.(gltf|glb|obj)$/.test(it)).sort();
}

/**
 * @param {object} setting
 * @param {string} setting.binary
 * @param {(...flags: string[]) => Promise<import("puppeteer-core").Browser>} setting.launchBrowser
 * @param {(file: string) => Promise<unknown>} setting.expectValid
 * @param {string[]} setting.own Models to try besides those of the corpus.
 */
export async function compareLooks({ binary, launchBrowser, expectValid, own }) {
  const run = (line, ...more) => spawnSync(binary, [...line.split(" "), ...more], { encoding: "utf8" });
  const bake = (...command) => {
    const { status, stderr } = run(...command);
    assert.equal(status, 0, stderr);
    return stderr.split("\n").filter(line => line.startsWith("warning"));
  };
  const imports = { "three": "../node_modules/three/build/three.module.js", "three/addons/": "../node_modules/three/examples/jsm/" };
  fs.writeFileSync("looks.html", `<script type="importmap">${JSON.stringify({ imports })}</script>`);
  const browser = await launchBrowser(), failures = [];
  try {
    const page = await browser.newPage();
    for (const source of [...own, ...corpusModels()].filter(it => new RegExp(process.env.LOOKS_ONLY ?? "").test(it))) {
      const name = path.parse(source).name, colorOnly = source.endsWith(".obj");
      // Its MTL file does not name its texture.
      const texture = name === "fg_spkRabbit" ? `${name}_albedo.jpg` : undefined;
      await page.goto(pathToFileURL("looks.html").href);
      let frame;
      const picture = async (file, options) => {
        const drawn = await page.evaluate(draw, pathToFileURL(file).href, SIDE, { frame, colorOnly, ...options });
        frame = drawn.frame;
        return Buffer.concat(drawn.views.map(view => Buffer.from(view, "base64")));
      };
      const sheet = [], figures = [], warnings = [];
      const compare = async (kind, label, file, expected, options) => {
        await expectValid(file);
        sheet.push(await picture(file, options));
        const errors = differences(expected, sheet.at(-1));
        figures.push(`${label} ${errors.map(it => it.toFixed(1)).join("/")}`);
        if (errors.some((error, at) => error > LIMITS[kind][at])) failures.push(`${name}: ${figures.at(-1)}`);
      };
      const bare = await picture(source, {}), whole = await picture(source, { occlusion: true, texture });
      sheet.push(whole);
      for (const [label, flags] of [["vertices", "--distance 1e-4"], ["texels", "--size 16"]]) {
        // By vertex, a colour in full shade could not be told from the output, so the rays are short.
        bake(`ao -o ${name}-${label}.glb --rays 4 ${flags}`, source);
        await compare("ao", `ao by ${label}`, `${name}-${label}.glb`, bare, {});
      }
      const vt = [`vt -o ${name}.vt`, source, ...texture ? ["--texture", path.join(path.dirname(source), texture)] : []];
      if (run(...vt).stderr.includes("the mesh has no textures")) {
        figures.push("no textures for vt");
      } else {
        warnings.push(...bake(...vt));
        await expectValid(`${name}.vt/mesh.glb`);
        for (const [label, side] of [["pages", 8192], ["split", 400]]) {
          warnings.push(...bake(`export ${name}.vt -o ${name}-${label}.glb --page ${side}`));
          await compare("export", label, `${name}-${label}.glb`, whole, { occlusion: true });
        }
      }
      save(`${name}-looks.png`, sheet);
      console.log([`${name}: ${figures.join(", ")}`, ...new Set(warnings)].join("\n  "));
    }
  } finally {
    await browser.close();
  }
  assert.deepEqual(failures, [], `the pictures are in ${process.cwd()}`);
}
