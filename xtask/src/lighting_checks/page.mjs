// What runs in the browser: it loads baked light by the manual's example, and draws with it.

import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { HDRLoader } from "three/addons/loaders/HDRLoader.js";
import { KTX2Loader } from "three/addons/loaders/KTX2Loader.js";
import { loadEnvironment, loadLevel, loadLightmap, loadProbes, setLightmap } from "../examples/three-lighting.js";

/** @typedef {{ at: number[], normal: number[], roughness?: number }} Spot It is metal if it has a roughness. */
/** @typedef {{ level?: string, lightmap?: string, probes?: string, environment?: string, panorama?: string }} Files */

const renderer = new THREE.WebGLRenderer({ antialias: true });

/** A white Lambertian material. */
const matte = () => new THREE.MeshPhysicalMaterial({ specularIntensity: 0 });

/**
 * @param {string} url
 * @param {string} [lightmap] Without this, the level holds its own.
 */
async function matteLevel(url, lightmap) {
  const level = lightmap ? (await new GLTFLoader().loadAsync(url)).scene : await loadLevel(url);
  const map = lightmap && await loadLightmap(lightmap, renderer);
  level.traverse(object => {
    if (!(object instanceof THREE.Mesh)) return;
    const { lightMap, lightMapIntensity } = object.material;
    setLightmap(object.material = matte(), map ?? lightMap, lightMapIntensity);
  });
  return level;
}

/**
 * The luminance of each spot, seen along its normal. It is on the level, or else on a white card.
 * @param {Files} files
 * @param {Spot[]} spots
 */
export async function measure({ level, lightmap, probes, environment, panorama }, spots) {
  const card = new THREE.Mesh(new THREE.PlaneGeometry(), matte());
  const scene = new THREE.Scene().add(level ? await matteLevel(level, lightmap) : card);
  if (probes) scene.add(await loadProbes(probes));
  if (environment) scene.environment = await loadEnvironment(environment);
  if (panorama) scene.environment = Object.assign(await new HDRLoader().loadAsync(panorama), { mapping: THREE.EquirectangularReflectionMapping });
  const target = new THREE.WebGLRenderTarget(1, 1, { type: THREE.FloatType });
  const camera = new THREE.OrthographicCamera(-1e-4, 1e-4, 1e-4, -1e-4, 0.01, 1);
  renderer.setRenderTarget(target);
  return spots.map(({ at, normal, roughness }) => {
    Object.assign(card.material, { roughness: roughness ?? 1, metalness: roughness === undefined ? 0 : 1 });
    camera.position.fromArray(normal).multiplyScalar(0.1).add(card.position.fromArray(at));
    camera.lookAt(card.position);
    card.lookAt(camera.position);
    renderer.render(scene, camera);
    const pixel = new Float32Array(4);
    renderer.readRenderTargetPixels(target, 0, 0, 1, 1, pixel);
    return [...pixel.subarray(0, 3)];
  });
}

/**
 * The size of a file as KTX2Loader takes it.
 * @param {string} url
 */
export async function loadedSize(url) {
  const { width, height, depth } = await new KTX2Loader().detectSupport(renderer).loadAsync(url);
  return [width, height, depth];
}

/**
 * A lightmapped level with no tone curve, as a PNG in a data URL.
 * @param {string} url
 * @param {number[]} view The camera's position, its target and its field of view.
 * @param {number} stops
 * @param {number[]} size
 */
export async function photograph(url, view, stops, [width, height]) {
  const scene = new THREE.Scene().add(await loadLevel(url)), camera = new THREE.PerspectiveCamera(view[6], width / height, 0.05, 100);
  Object.assign(renderer, { toneMapping: THREE.LinearToneMapping, toneMappingExposure: 2 ** stops });
  renderer.setRenderTarget(null);
  renderer.setSize(width, height);
  camera.position.fromArray(view);
  camera.lookAt(view[3], view[4], view[5]);
  renderer.render(scene, camera);
  return renderer.domElement.toDataURL();
}
