// Streams the tileset, and changes to a new build of it without a gap.

import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { MeshoptDecoder } from "three/addons/libs/meshopt_decoder.module.js";
import { TilesRenderer } from "3d-tiles-renderer/three";
import { isTouch } from "./interface.js";
import { outlineOfBox, outlineOfTile } from "./framing.js";

const TILESET_URL = new URL("tileset.json", location.href).href;
/** In device pixels. At 16, a texel of a tile can be as large as a pixel, which looks a little soft. */
const ERROR_TARGET = isTouch ? 16 : 8;
/** For decoded tiles. When it is full, what is in view gets no finer. */
const MEMORY_BYTES = (isTouch ? 256 : 1024) * 2 ** 20;
const POLL_MILLISECONDS = 1000;

/** One build of the tileset. */
class Build {
  isLoading = true;
  hasFailures = false;
  /** Whether the coarsest tile is there. */
  hasRoot = false;

  /**
   * @param {string} text Its tileset.json.
   * @param {import("./stage.js").Stage} stage
   * @param {() => void} onFailure
   */
  constructor(text, stage, onFailure) {
    const json = JSON.parse(text);
    /** @type {{ title?: string, credit?: string }} */
    this.words = json.asset.extras ?? {};
    // It only puts the model on the globe. Without it the model is upright, with +Z up.
    delete json.root.transform;
    const tiles = this.tiles = new TilesRenderer(TILESET_URL);
    tiles.registerPlugin({
      fetchData: (/** @type {string} */ url) => url === TILESET_URL ? Promise.resolve(json) : null,
      // At the root of a domain the library asks for //tiles/, which many hosts do not find.
      preprocessURL: (/** @type {string} */ url) => url.replace(`${location.origin}//`, `${location.origin}/`),
    });
    tiles.manager.addHandler(/\.glb$/, new GLTFLoader(tiles.manager).setMeshoptDecoder(MeshoptDecoder));
    tiles.lruCache.maxBytesSize = MEMORY_BYTES;
    tiles.lruCache.minBytesSize = 0.7 * MEMORY_BYTES;
    tiles.group.rotation.x = -Math.PI / 2;
    tiles.group.updateMatrixWorld(true);
    tiles.setCamera(stage.camera);

    const numbers = json.root.boundingVolume.box;
    const axes = new THREE.Matrix4().setFromMatrix3(new THREE.Matrix3().fromArray(numbers, 3)).setPosition(numbers[0], numbers[1], numbers[2]);
    this.box = new THREE.Box3().expandByPoint(new THREE.Vector3()).expandByScalar(1).applyMatrix4(axes.premultiply(tiles.group.matrixWorld));
    this.outline = outlineOfBox(this.box);

    tiles.addEventListener("load-model", ({ scene, tile }) => {
      stage.dress(scene);
      if (tile !== tiles.root || this.hasRoot) return;
      this.outline = outlineOfTile(scene, tiles.group.matrixWorld);
      this.hasRoot = true;
    });
    tiles.addEventListener("tile-visibility-change", () => stage.needsDrawing ||= tiles.group.parent !== null);
    tiles.addEventListener("load-root-tileset", () => this.isLoading = false);
    tiles.addEventListener("tiles-load-start", () => this.isLoading = true);
    tiles.addEventListener("tiles-load-end", () => this.isLoading = false);
    tiles.addEventListener("load-error", () => {
      this.hasFailures = true;
      onFailure();
    });
  }
}

export class Model {
  /** @type {Build | undefined} */
  shown;
  /**
   * It loads out of sight until it is as sharp as the one that is shown.
   * @type {Build | undefined}
   */
  #next;
  #text = "";
  #isChecking = false;
  #stage;
  /** Why tileset.json could not be read. */
  fault = "";
  /** Only `bakehouse serve` is asked again and again. */
  #isLive = false;

  /** @param {import("./stage.js").Stage} stage */
  constructor(stage) {
    this.#stage = stage;
    this.#check();
    setInterval(() => this.#isLive && !document.hidden && this.#check(), POLL_MILLISECONDS);
    addEventListener("online", () => {
      this.#text = this.shown?.hasFailures ? "" : this.#text;
      this.#check();
    });
  }

  get isLoading() {
    return this.shown ? Boolean(this.shown.isLoading || this.#next || this.shown.hasFailures && this.#isChecking) : !this.fault;
  }

  /** Starts to load the tileset, if it has changed. A missing tile is a sign of that. */
  async #check() {
    if (this.#isChecking) return;
    this.#isChecking = true;
    try {
      const response = await fetch(TILESET_URL, { cache: "no-cache" });
      this.#isLive = response.headers.get("Server") === "Bakehouse";
      if (!response.ok) throw new Error(`the host answers ${response.status}`);
      const text = await response.text();
      if (text !== this.#text) {
        const build = new Build(text, this.#stage, () => this.#check());
        this.#next?.tiles.dispose();
        [this.#next, this.#text] = [build, text];
      }
      this.fault = "";
    } catch (error) {
      this.fault = error instanceof SyntaxError || !(error instanceof Error) ? "it is damaged" : error.message;
    } finally {
      this.#isChecking = false;
    }
  }

  /** Chooses and requests the tiles for the present view. */
  update() {
    const { camera, resolution, scene, bounds } = this.#stage;
    for (const build of [this.shown, this.#next]) {
      if (!build) continue;
      // The coarsest tile comes alone, so that the first picture waits for nothing else.
      build.tiles.errorTarget = this.shown?.hasRoot ? ERROR_TARGET : Infinity;
      build.tiles.setResolution(camera, resolution);
      build.tiles.update();
    }
    if (this.#next && (!this.shown || !this.#next.isLoading)) {
      this.shown?.tiles.dispose();
      [this.shown, this.#next] = [this.#next, undefined];
      scene.add(this.shown.tiles.group);
      this.shown.box.getBoundingSphere(bounds);
      this.#stage.needsDrawing = true;
    }
  }
}
