// In the browser: three.js draws the source mesh, with no code of Bakehouse.

import * as THREE from "three";
import { OBJLoader } from "three/addons/loaders/OBJLoader.js";

const renderer = new THREE.WebGLRenderer({ antialias: true, alpha: true, preserveDrawingBuffer: true });
const camera = new THREE.PerspectiveCamera(45, innerWidth / innerHeight);
const scene = new THREE.Scene();
/** @type {Map<string, THREE.Texture>} */
const photos = new Map();

/**
 * @param {string} name Of the OBJ and the MTL file.
 * @param {"z" | "-z"} up
 * @param {boolean} isDoubleSided
 */
export async function load(name, up, isDoubleSided) {
  renderer.setSize(innerWidth, innerHeight);
  document.body.append(renderer.domElement);
  for (const [, material, file] of (await (await fetch(`${name}.mtl`)).text()).matchAll(/newmtl (\S+).*?map_Kd (\S+)/gs)) {
    photos.set(material, Object.assign(await new THREE.TextureLoader().loadAsync(file), { colorSpace: THREE.SRGBColorSpace }));
  }
  const side = isDoubleSided ? THREE.DoubleSide : THREE.FrontSide;
  const unlit = (/** @type {THREE.Material} */ { name }) => new THREE.MeshBasicMaterial({ map: photos.get(name) ?? null, side });
  const model = await new OBJLoader().loadAsync(`${name}.obj`);
  model.traverse(mesh => {
    if (mesh instanceof THREE.Mesh) mesh.material = Array.isArray(mesh.material) ? mesh.material.map(unlit) : unlit(mesh.material);
  });
  scene.add(model.rotateX(up === "z" ? -Math.PI / 2 : Math.PI / 2)).updateMatrixWorld();
}

/**
 * The first point of the mesh on the way from the eye to the target.
 * @param {number[]} view
 */
export function surfaceAhead(view) {
  const [eye, target] = [0, 3].map(at => new THREE.Vector3().fromArray(view, at));
  return new THREE.Raycaster(eye, target.clone().sub(eye).normalize()).intersectObject(scene).at(0)?.point.toArray() ?? target.toArray();
}

/**
 * @param {number[]} view
 * @param {number} anisotropy
 */
export function draw(view, anisotropy) {
  for (const photo of photos.values()) {
    if (photo.anisotropy !== anisotropy) Object.assign(photo, { anisotropy }).dispose();
  }
  const target = new THREE.Vector3().fromArray(view, 3), distance = camera.position.fromArray(view).distanceTo(target);
  Object.assign(camera, { near: distance / 50, far: distance * 50 }).updateProjectionMatrix();
  camera.lookAt(target);
  renderer.render(scene, camera);
}
