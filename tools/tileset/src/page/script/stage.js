// The renderer and the camera. A picture is drawn only when something has changed.

import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { RoomEnvironment } from "three/addons/environments/RoomEnvironment.js";
import { isEmbedded } from "./interface.js";

/** A phone's third pixel costs twice the memory, and nobody sees it. */
const MAX_PIXEL_RATIO = 2;
const ANISOTROPY = 8;

export class Stage {
  scene = new THREE.Scene();
  camera = new THREE.PerspectiveCamera(45);
  /** Holds the model. */
  bounds = new THREE.Sphere(new THREE.Vector3(), 1);
  /** Of the canvas, in device pixels. */
  resolution = new THREE.Vector2();
  needsDrawing = true;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.renderer = new THREE.WebGLRenderer({ canvas, antialias: true, alpha: true });
    this.renderer.toneMapping = THREE.NeutralToneMapping;
    this.orbit = new OrbitControls(this.camera, canvas);
    this.orbit.zoomToCursor = true;
    this.orbit.listenToKeyEvents(canvas);
    this.orbit.addEventListener("change", () => this.needsDrawing = true);
    canvas.addEventListener("webglcontextrestored", () => this.needsDrawing = true);
    // Chrome takes a flick for a fling even where nothing scrolls, and swallows the next tap to stop it.
    canvas.addEventListener("touchmove", event => event.preventDefault(), { passive: false });
    // The wheel scrolls the page around an embedded model, until the model is touched.
    this.orbit.enableZoom = !isEmbedded;
    canvas.addEventListener("pointerdown", event => {
      this.orbit.enableZoom = true;
      if (!event.isPrimary) this.#pivotAtDepthOf(event);
    }, { capture: true });
    let lastWheel = -Infinity;
    canvas.addEventListener("wheel", event => {
      if (this.orbit.enableZoom && event.timeStamp - lastWheel > 250) this.#pivotAtDepthOf(event);
      lastWheel = event.timeStamp;
    }, { capture: true, passive: true });
  }

  /** @param {import("./framing.js").View} view */
  show({ position, target }) {
    this.camera.position.copy(position);
    this.orbit.target.copy(target);
    this.orbit.update();
    this.needsDrawing = true;
  }

  /**
   * The point of the model under the pointer.
   * @param {MouseEvent} event
   */
  pick({ clientX, clientY }) {
    const ray = new THREE.Raycaster();
    ray.setFromCamera(new THREE.Vector2(2 * clientX / this.canvas.clientWidth - 1, 1 - 2 * clientY / this.canvas.clientHeight), this.camera);
    return ray.intersectObject(this.scene).at(0)?.point;
  }

  /**
   * A zoom slows as it nears the pivot, so it then neither stops short of the surface nor passes it.
   * @param {MouseEvent} event
   */
  #pivotAtDepthOf(event) {
    const [point, ahead] = [this.pick(event), this.camera.getWorldDirection(new THREE.Vector3())];
    if (point) this.orbit.target.copy(this.camera.position).addScaledVector(ahead, point.sub(this.camera.position).dot(ahead));
  }

  /**
   * Unlit tiles keep the colours of their photos. The others get a studio's light.
   * @param {THREE.Object3D} tile
   */
  dress(tile) {
    tile.traverse(mesh => {
      if (!(mesh instanceof THREE.Mesh)) return;
      for (const value of Object.values(mesh.material)) {
        if (value instanceof THREE.Texture) value.anisotropy = ANISOTROPY;
      }
      if (mesh.material instanceof THREE.MeshBasicMaterial) mesh.material.toneMapped = false;
      else this.scene.environment ??= new THREE.PMREMGenerator(this.renderer).fromScene(new RoomEnvironment(), 0.04).texture;
    });
  }

  /** Fits the canvas to its element, and the clipping planes to the model. */
  fit() {
    const ratio = Math.min(devicePixelRatio, MAX_PIXEL_RATIO);
    const size = new THREE.Vector2(this.canvas.clientWidth, this.canvas.clientHeight).multiplyScalar(ratio).round().clampScalar(1, 8192);
    if (!size.equals(this.resolution)) {
      this.resolution = size;
      this.renderer.setSize(size.x, size.y, false);
      this.needsDrawing = true;
    }
    const { camera, bounds: { center, radius } } = this;
    const distance = camera.position.distanceTo(center);
    camera.aspect = size.x / size.y;
    camera.far = 1.1 * (distance + radius);
    camera.near = Math.max(0.4 * (distance - radius), Math.min(this.orbit.getDistance(), radius) / 200, camera.far / 1e7);
    camera.updateProjectionMatrix();
    camera.updateMatrixWorld();
    this.orbit.minDistance = radius / 1e5;
    this.orbit.maxDistance = radius * 100;
  }

  draw() {
    if (this.needsDrawing) this.renderer.render(this.scene, this.camera);
    this.needsDrawing = false;
  }
}
