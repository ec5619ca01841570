// Baked light in three.js r188, with WebGLRenderer. `cargo xtask readers lighting` tests this file.

import { read } from "ktx-parse";
import * as THREE from "three";
import { LightProbeGridWebGL } from "three/addons/lighting/LightProbeGridWebGL.js";
import { EXRLoader } from "three/addons/loaders/EXRLoader.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { HDRLoader } from "three/addons/loaders/HDRLoader.js";
import { KTX2Loader } from "three/addons/loaders/KTX2Loader.js";

const LINEAR = { minFilter: THREE.LinearFilter, magFilter: THREE.LinearFilter, needsUpdate: true };

/**
 * Lights a material by a lightmap in lux, as the Lambertian surface that was baked. Probes and the
 * environment then add no diffuse light to it, as the lightmap holds that already.
 * @param {THREE.MeshStandardMaterial} material
 * @param {THREE.Texture} lightMap
 * @param {number} [intensity]
 */
export function setLightmap(material, lightMap, intensity = 1) {
  Object.assign(material, { lightMap, lightMapIntensity: intensity, needsUpdate: true });
  material.onBeforeCompile = shader => {
    const end = "#include <lights_fragment_end>";
    const diffuse = "reflectedLight.indirectDiffuse = lightMapIrradiance * BRDF_Lambert( material.diffuseContribution );";
    shader.fragmentShader = shader.fragmentShader.replace(end, `${end}\n${diffuse}`);
  };
}

/**
 * `bakehouse lightmap LEVEL -o lit.glb`. The lamps that are baked are switched off.
 * @param {string} url
 * @returns {Promise<THREE.Group>}
 */
export async function loadLevel(url) {
  const { scene, parser } = await new GLTFLoader().loadAsync(url);
  const { materials = [], textures = [] } = /** @type {Record<string, { extensions?: Record<string, any> }[]>} */ (parser.json);
  const baked = textures.find(texture => texture.extensions?.BAKEHOUSE_lightmap)?.extensions?.BAKEHOUSE_lightmap;
  if (!baked) throw new Error(`${url} has no lightmap`);
  const file = await parser.getDependency("bufferView", baked.bufferView);
  const { data, width, height, type } = new HDRLoader().parse(file);
  const lightMap = Object.assign(new THREE.DataTexture(data, width, height, THREE.RGBAFormat, type), LINEAR);
  scene.traverse(object => {
    if (object instanceof THREE.Light) object.visible = baked.indirectOnly?.includes(object.userData.name ?? object.name) ?? false;
    if (!(object instanceof THREE.Mesh)) return;
    const use = materials[parser.associations.get(object.material)?.materials ?? -1]?.extensions?.MOZ_lightmap;
    if (!use) return;
    lightMap.channel = use.texCoord;
    setLightmap(object.material, lightMap, use.intensity);
  });
  return scene;
}

/**
 * `bakehouse lightmap LEVEL -o NAME.exr --preset three`, or the same as .hdr or .ktx2.
 * @param {string} url
 * @param {THREE.WebGLRenderer} renderer
 * @param {number} [uvSet]
 * @returns {Promise<THREE.Texture>} For `setLightmap`.
 */
export async function loadLightmap(url, renderer, uvSet = 1) {
  const loader = url.endsWith(".exr") ? new EXRLoader() : url.endsWith(".hdr") ? new HDRLoader() : new KTX2Loader().detectSupport(renderer);
  return Object.assign(await loader.loadAsync(url), LINEAR, { channel: uvSet });
}

/**
 * KTX2Loader drops a file's keys, and does not take uncompressed cubes.
 * @param {string} url
 */
async function readFloats(url) {
  const file = read(new Uint8Array(await (await fetch(url)).arrayBuffer())), isHalf = file.typeSize === 2;
  const levels = file.levels.map(({ levelData }) => new (isHalf ? Uint16Array : Float32Array)(levelData.slice().buffer));
  return { file, levels, type: isHalf ? THREE.HalfFloatType : THREE.FloatType };
}

/**
 * `bakehouse probes LEVEL -o probes.ktx2`.
 * @param {string} url
 * @returns {Promise<LightProbeGridWebGL>} A light to add to the scene.
 */
export async function loadProbes(url) {
  const { file, levels, type } = await readFloats(url);
  const { min, max, counts } = JSON.parse(new TextDecoder().decode(/** @type {Uint8Array} */ (file.keyValue.probes)).replace("\0", ""));
  const box = new THREE.Box3().setFromArray([...min, ...max]), size = box.getSize(new THREE.Vector3());
  const grid = new LightProbeGridWebGL(size.x, size.y, size.z, counts[0], counts[1], counts[2]);
  box.getCenter(grid.position);
  grid.updateBoundingBox();
  const texture = new THREE.Data3DTexture(levels[0], file.pixelWidth, file.pixelHeight, file.pixelDepth);
  grid.texture = Object.assign(texture, LINEAR, { type });
  return grid;
}

/**
 * `specular.ktx2` of `bakehouse ibl SKY -o sky --preset three`. Its last level serves as diffuse light.
 * @param {string} url
 * @returns {Promise<THREE.Texture>} For `scene.environment`, which then filters nothing at load.
 */
export async function loadEnvironment(url) {
  const { file, levels, type } = await readFloats(url);
  const faces = [0, 1, 2, 3, 4, 5].map(face => {
    const mipmaps = levels.map((data, level) => {
      const side = file.pixelWidth >> level, length = data.length / 6;
      return { data: data.subarray(face * length, (face + 1) * length), width: side, height: side };
    });
    return { mipmaps, width: file.pixelWidth, height: file.pixelHeight };
  });
  const cube = new THREE.CompressedCubeTexture(faces, undefined, type);
  return Object.assign(cube, LINEAR, { format: THREE.RGBAFormat, minFilter: THREE.LinearMipmapLinearFilter, isPMREMTexture: true });
}
