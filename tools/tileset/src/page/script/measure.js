// Measures between two points of the model.

/** @import * as THREE from "three" */
import { element, isTouch, showHint } from "./interface.js";

/** @param {number} metres */
function lengthInWords(metres) {
  return metres < 0.1 ? `${(1000 * metres).toFixed(1)} mm` : `${metres.toFixed(metres < 100 ? 3 : 2)} m`;
}

export class Ruler {
  isOn = false;
  /** @type {THREE.Vector3[]} */
  #ends = [];
  #stage;

  /** @param {import("./stage.js").Stage} stage */
  constructor(stage) {
    this.#stage = stage;
    element("measure").addEventListener("click", () => this.#turn(!this.isOn));
    addEventListener("keydown", event => event.key === "Escape" && this.isOn && this.#turn(false));
  }

  /** @param {boolean} isOn */
  #turn(isOn) {
    [this.isOn, this.#ends] = [isOn, []];
    element("measure").setAttribute("aria-pressed", String(isOn));
    this.#stage.canvas.classList.toggle("measuring", isOn);
    showHint(isOn ? `${isTouch ? "Tap" : "Click"} two points of the model` : "");
    this.draw();
  }

  /** @param {THREE.Vector3} point A third starts the next measurement. */
  add(point) {
    this.#ends = this.#ends.length === 1 ? [this.#ends[0], point] : [point];
    const span = point.clone().sub(this.#ends[0]);
    element("length").textContent = lengthInWords(span.length());
    showHint(this.#ends.length === 1
      ? "And now the second point"
      : `${lengthInWords(Math.hypot(span.x, span.z))} across, ${lengthInWords(Math.abs(span.y))} in height`);
    this.draw();
  }

  draw() {
    const { camera, canvas } = this.#stage;
    const seen = this.#ends.map(end => end.clone().applyMatrix4(camera.matrixWorldInverse));
    const isAhead = (/** @type {THREE.Vector3} */ point) => point.z < -camera.near;
    const onScreen = (/** @type {THREE.Vector3} */ point) => {
      const { x, y } = point.clone().applyMatrix4(camera.projectionMatrix);
      return [(1 + x) * canvas.clientWidth / 2, (1 - y) * canvas.clientHeight / 2];
    };
    const dots = seen.filter(isAhead).map(end => `M${onScreen(end)}m-5,0a5,5 0 1 0 10,0a5,5 0 1 0 -10,0`);
    element("ruler-ends").setAttribute("d", dots.join(""));

    const hasLine = seen.length === 2 && seen.some(isAhead);
    // An end behind the camera is drawn where the line leaves the view.
    const cut = () => seen[0].clone().lerp(seen[1], (seen[0].z + camera.near) / (seen[0].z - seen[1].z));
    const line = hasLine ? seen.map(end => onScreen(isAhead(end) ? end : cut())) : [];
    for (const id of ["ruler-edge", "ruler-line"]) element(id).setAttribute("d", hasLine ? `M${line.join("L")}` : "");
    element("length").hidden = !hasLine;
    if (hasLine) {
      const [left, top] = [0, 1].map(axis => `${(line[0][axis] + line[1][axis]) / 2}px`);
      Object.assign(element("length").style, { left, top });
    }
  }
}
