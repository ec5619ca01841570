// Takes a sculpt through `simplify`, `unwrap` and `maps`, and draws both in three.js under a moving light.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { PNG } from "pngjs";

/** @typedef {{ positions: number[][], faces: number[][] }} Shape */
/** @typedef {{ mean: number, seams: number, specks: number }} Errors */

const SIDE = 400, TRIANGLES = 3000;
const VIEWS = [[0, 0.2, 1], [1, 0.3, 0.3], [-0.4, 0.3, -1]];
// As the camera sees them.
const LIGHTS = [[-1, 0.6, 0.8], [1, 0.2, 0.7], [0, -1, 0.7]];
// The mean difference of 255; that along the seams; and the share of the pixels that differ by far.
/** @type {Errors} */
const LIMITS = { mean: 1, seams: 2.5, specks: 0.007 };

/**
 * In the page: the model from each view under each light, and then its UV seams from that view.
 * @param {string} url
 * @param {{ side: number, views: number[][], lights: number[][], normalScale: number[] }} options
 * @returns {Promise<string[][]>} RGBA in Base64.
 */
async function draw(url, { side, views, lights, normalScale }) {
  const THREE = await import("three"), { GLTFLoader } = await import("three/addons/loaders/GLTFLoader.js");
  const renderer = new THREE.WebGLRenderer({ alpha: true, antialias: true });
  const model = (await new GLTFLoader().loadAsync(url)).scene, mesh = model.getObjectByProperty("isMesh", true);
  if (!(mesh instanceof THREE.Mesh)) throw new Error(`${url} has no mesh`);
  Object.assign(mesh.material, { map: null, aoMap: null, vertexColors: false, roughness: 0.5, metalness: 0, polygonOffset: true, polygonOffsetFactor: 2 });
  mesh.material.color.set(0xbbbbbb);
  mesh.material.normalScale.multiply(new THREE.Vector2(...normalScale));
  // An edge of one triangle only, as vertices are split wherever UVs or tangents differ.
  const { index, attributes: { position } } = mesh.geometry, edges = new Set();
  const sides = Array.from(index.array, (from, at) => [from, index.array[at - at % 3 + (at + 1) % 3]]);
  sides.forEach(edge => edges.add(String(edge)));
  const open = sides.filter(([from, to]) => !edges.has(String([to, from]))).flat();
  const seams = new THREE.LineSegments(new THREE.BufferGeometry().setAttribute("position", position).setIndex(open), new THREE.LineBasicMaterial({ color: 0xff0000 }));
  mesh.add(seams);

  const camera = new THREE.PerspectiveCamera(25, 1, 2, 6), light = new THREE.DirectionalLight(0xffffff, 2.5);
  const scene = new THREE.Scene().add(model, light, new THREE.AmbientLight(0xffffff, 0.2));
  renderer.setSize(side, side);
  const picture = place => {
    seams.visible = !place;
    if (place) light.position.fromArray(place).applyQuaternion(camera.quaternion);
    renderer.render(scene, camera);
    const gl = renderer.getContext(), pixels = new Uint8Array(4 * side * side);
    gl.readPixels(0, 0, side, side, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
    return btoa(Array.from(pixels, it => String.fromCharCode(it)).join(""));
  };
  return views.map(view => {
    camera.position.fromArray(view).setLength(4);
    camera.lookAt(0, 0, 0);
    return [...lights, undefined].map(picture);
  });
}

/**
 * Over the pixels that both cover. Detail lies a little apart on the two surfaces, so a pixel is
 * held to the range of the original's nearest nine.
 * @param {Buffer[][]} original
 * @param {Buffer[][]} baked
 * @returns {Errors}
 */
function compare(original, baked) {
  const all = [], onSeams = [], around = [-1, 0, 1].flatMap(y => [-1, 0, 1].map(x => 4 * (y * SIDE + x)));
  baked.forEach((pictures, view) => pictures.slice(0, -1).forEach((pixels, light) => {
    const [expected, seams] = [original[view][light], pictures.at(-1)];
    for (let at = 0; at < pixels.length; at += 4) {
      if (!around.every(step => pixels[at + step + 3] === 255 && expected[at + step + 3] === 255)) continue;
      const near = around.map(step => expected[at + step]);
      all.push(Math.max(0, Math.min(...near) - pixels[at], pixels[at] - Math.max(...near)));
      if (seams[at] - seams[at + 1] > 60) onSeams.push(all.at(-1));
    }
  }));
  assert.ok(onSeams.length > 1000, "the seams are out of sight");
  const mean = values => values.reduce((sum, it) => sum + it) / values.length;
  return { mean: mean(all), seams: mean(onSeams), specks: all.filter(it => it > 30).length / all.length };
}

/**
 * @param {string} name
 * @param {Buffer[][]} rows
 */
function save(name, rows) {
  const sheet = new PNG({ width: SIDE * rows[0].length, height: SIDE * rows.length });
  rows.forEach((pictures, row) => pictures.forEach((pixels, column) => {
    for (let y = 0; y < SIDE; y++) {
      pixels.copy(sheet.data, 4 * (((row + 1) * SIDE - 1 - y) * sheet.width + column * SIDE), 4 * SIDE * y, 4 * SIDE * (y + 1));
    }
  }));
  fs.writeFileSync(name, PNG.sync.write(sheet, { colorType: 2, bgColor: { red: 30, green: 40, blue: 60 } }));
}

/**
 * The gargoyle of the corpus, or else a ring with ridges. It lies about zero, within a radius of 1.
 * @returns {Promise<Shape>}
 */
async function sculpt() {
  const corpus = process.env.BAKEHOUSE_CORPUS, THREE = await import("three");
  let geometry;
  if (corpus) {
    const { PLYLoader } = await import("three/addons/loaders/PLYLoader.js");
    geometry = new PLYLoader().parse(new Uint8Array(fs.readFileSync(path.join(corpus, "scans/gargo.ply"))).buffer);
  } else {
    const { mergeVertices } = await import("three/addons/utils/BufferGeometryUtils.js");
    geometry = mergeVertices(new THREE.TorusGeometry(1, 0.55, 120, 240).deleteAttribute("uv"));
    const { position, normal } = geometry.attributes;
    for (let at = 0; at < position.count; at++) {
      const point = new THREE.Vector3().fromBufferAttribute(position, at);
      const height = 0.015 * Math.sin(25 * point.x + 3 * Math.sin(7 * point.y)) * Math.sin(21 * (point.y + point.z));
      point.addScaledVector(new THREE.Vector3().fromBufferAttribute(normal, at), height).toArray(position.array, 3 * at);
    }
  }
  geometry.center().computeBoundingSphere();
  const triples = array => Array.from({ length: array.length / 3 }, (_, at) => [...array.slice(3 * at, 3 * at + 3)]);
  const positions = triples(geometry.attributes.position.array.map(it => it / geometry.boundingSphere.radius));
  return { positions, faces: triples(geometry.index.array) };
}

/**
 * The part at x ≥ 0, as a knife cuts it.
 * @param {Shape} shape
 * @returns {Shape}
 */
function rightHalf(shape) {
  const positions = [...shape.positions], cuts = new Map(), isKept = vertex => positions[vertex][0] > 0;
  const cut = (kept, lost) => {
    const [p, q] = [positions[kept], positions[lost]], along = p[0] / (p[0] - q[0]), key = String([kept, lost]);
    if (!cuts.has(key)) cuts.set(key, positions.push(p.map((it, axis) => axis && it + along * (q[axis] - it))) - 1);
    return cuts.get(key);
  };
  const clip = face => face.flatMap((from, at) => {
    const to = face[(at + 1) % 3];
    if (isKept(from)) return isKept(to) ? [from] : [from, cut(from, to)];
    return isKept(to) ? [cut(to, from)] : [];
  });
  return { positions, faces: shape.faces.map(clip).filter(face => face.length) };
}

/**
 * @param {Shape} shape
 * @returns {string}
 */
function toObj({ positions, faces }) {
  return [...positions.map(it => `v ${it.join(" ")}`), ...faces.map(face => `f ${face.map(it => it + 1).join(" ")}`), ""].join("\n");
}

/**
 * An OBJ file and its image in the plane x = 0, which has the same UVs. It has no normals.
 * @param {string} text
 * @returns {string}
 */
function mirrored(text) {
  const lines = keyword => text.split("\n").map(line => line.split(" ")).filter(it => it[0] === keyword).map(it => it.slice(1));
  const [positions, faces] = [lines("v"), lines("f").map(face => face.map(corner => corner.split("/").slice(0, 2).map(Number)))];
  const image = ([vertex, ...uv]) => [Number(positions[vertex - 1][0]) ? vertex + positions.length : vertex, ...uv];
  return [
    ...[1, -1].flatMap(sign => positions.map(([x, y, z]) => `v ${sign * Number(x)} ${y} ${z}`)),
    ...lines("vt").map(uv => `vt ${uv.join(" ")}`),
    ...[...faces, ...faces.map(face => face.map(image).reverse())].map(face => `f ${face.map(it => it.join("/")).join(" ")}`),
  ].join("\n");
}

/**
 * @param {object} setting
 * @param {string} setting.binary
 * @param {(...flags: string[]) => Promise<import("puppeteer-core").Browser>} setting.launchBrowser
 * @param {(file: string) => Promise<unknown>} setting.expectValid
 */
export async function compareSculpts({ binary, launchBrowser, expectValid }) {
  const bake = line => execFileSync(binary, [...line.split(" "), "--quiet"], { stdio: "pipe" });
  const shape = await sculpt(), half = toObj(rightHalf(shape));
  fs.writeFileSync("whole.obj", toObj(shape));
  fs.writeFileSync("half.obj", half);
  fs.writeFileSync("mirrored.obj", mirrored(half));
  for (const [name, triangles] of [["whole", TRIANGLES], ["half", TRIANGLES / 2]]) {
    bake(`simplify ${name}.obj -o ${name}-low.glb --triangles ${triangles} --ignore-uvs`);
    bake(`unwrap ${name}-low.glb -o ${name}-uvs.obj`);
  }
  fs.writeFileSync("mirrored-uvs.obj", mirrored(fs.readFileSync("half-uvs.obj", "utf8")));

  const imports = { "three": "../node_modules/three/build/three.module.js", "three/addons/": "../node_modules/three/examples/jsm/" };
  fs.writeFileSync("sculpt.html", `<script type="importmap">${JSON.stringify({ imports })}</script>`);
  const browser = await launchBrowser(), failures = [];
  try {
    const page = await browser.newPage();
    await page.goto(pathToFileURL("sculpt.html").href);
    const pictures = async (file, normalScale = [1, 1]) => {
      const views = await page.evaluate(draw, pathToFileURL(file).href, { side: SIDE, views: VIEWS, lights: LIGHTS, normalScale });
      return views.map(view => view.map(it => Buffer.from(it, "base64")));
    };
    for (const name of ["whole", "mirrored"]) {
      // With room for every triangle, this only converts.
      bake(`simplify ${name}.obj -o ${name}-high.glb --triangles 1000000`);
      bake(`maps ${name}-uvs.obj --high ${name}.obj -o ${name}-baked.glb --maps normal`);
      await expectValid(`${name}-baked.glb`);
      const [original, baked] = [await pictures(`${name}-high.glb`), await pictures(`${name}-baked.glb`)];
      save(`${name}-sculpt.png`, [original, baked].map(views => views.map((view, at) => view[at])));
      const judge = (label, drawn) => {
        const errors = compare(original, drawn);
        console.log(`${name}, ${label}: ${errors.mean.toFixed(2)} of 255 off, ${errors.seams.toFixed(2)} on seams; ${(100 * errors.specks).toFixed(2)}% far off`);
        return Object.entries(LIMITS).every(([key, limit]) => errors[key] <= limit);
      };
      if (!judge("baked", baked)) failures.push(name);
      // The check must be able to fail.
      if (judge("with green turned over", await pictures(`${name}-baked.glb`, [1, -1]))) failures.push(`${name} passes with a wrong map`);
    }
  } finally {
    await browser.close();
  }
  assert.deepEqual(failures, [], `the pictures are in ${process.cwd()}`);
}
