// Joins the parts, and runs them for each frame.

import { element, isTouch, offerFullScreen, onTap, showHint, showState } from "./interface.js";
import { viewOf } from "./framing.js";
import { offerLink, viewInAddress } from "./link.js";
import { Ruler } from "./measure.js";
import { Model } from "./model.js";
import { Stage } from "./stage.js";

class Page {
  /** Until the visitor or a link chooses a view, the camera frames the model. */
  #isFraming = true;
  /** What was last framed: the outline, and the shape of the window. */
  #framed = { outline: {}, aspect: 0 };
  /** @type {Model["shown"]} */
  #captioned;
  #hasComplained = false;

  /** @param {Stage} stage */
  constructor(stage) {
    this.stage = stage;
    this.model = new Model(stage);
    this.ruler = new Ruler(stage);
    offerLink(stage);
    offerFullScreen();
    element("home").addEventListener("click", () => [this.#isFraming, this.#framed.aspect] = [true, 0]);
    stage.orbit.addEventListener("start", () => this.#isFraming &&= !this.model.shown?.hasRoot);
    addEventListener("hashchange", () => this.#followLink());
    this.#followLink();

    let lastTap = -Infinity;
    onTap(stage.canvas, event => {
      const isDouble = event.timeStamp - lastTap < 350;
      lastTap = event.timeStamp;
      const target = (this.ruler.isOn || isDouble) && stage.pick(event);
      if (!target) return;
      if (this.ruler.isOn) this.ruler.add(target);
      else stage.show({ position: stage.camera.position.clone().lerp(target, 0.5), target });
    });
  }

  #followLink() {
    const view = viewInAddress();
    if (!view) return;
    this.#isFraming = false;
    this.stage.show(view);
  }

  #frame() {
    const [{ shown }, { camera }] = [this.model, this.stage];
    if (!this.#isFraming || !shown) return;
    // A new build keeps the camera, unless the window changes too.
    const isSame = this.#framed.outline === shown.outline || !element("tools").hidden;
    if (isSame && this.#framed.aspect === camera.aspect) return;
    this.#framed = { outline: shown.outline, aspect: camera.aspect };
    this.stage.show(viewOf(shown.outline, camera));
    this.stage.fit();
  }

  update() {
    const { stage, model } = this;
    stage.fit();
    this.#frame();
    model.update();
    if (stage.needsDrawing) this.ruler.draw();
    stage.draw();
    this.#report();
  }

  #report() {
    const { shown, fault, isLoading } = this.model;
    if (!shown) return fault ? showState("failed", `The page cannot read tileset.json: ${fault}.`) : undefined;
    if (shown !== this.#captioned) {
      [this.#captioned, this.#hasComplained] = [shown, false];
      if (shown.words.title) document.title = element("title").textContent = shown.words.title;
      if (shown.words.credit) element("credit").textContent = shown.words.credit;
    }
    if (!isLoading && shown.hasFailures && !shown.hasRoot) return showState("failed", "The page cannot load the model's tiles.");
    showState(isLoading ? "loading" : "ready");
    element("progress").style.setProperty("--done", shown.tiles.loadProgress.toFixed(2));
    if (element("tools").hidden && (shown.hasRoot || !isLoading)) {
      [element("tools").hidden, element("spinner").hidden] = [false, true];
      showHint(isTouch ? "Drag to turn, pinch to zoom and move" : "Drag to turn, scroll to zoom, right-drag to move", 5);
    }
    if (!isLoading && shown.hasFailures && !this.#hasComplained) {
      this.#hasComplained = true;
      showHint("A part of the model did not load. Load the page again to retry.", 15);
    }
  }
}

function start() {
  let stage;
  try {
    stage = new Stage(/** @type {HTMLCanvasElement} */ (element("canvas")));
  } catch {
    return showState("failed", "This browser has no WebGL 2, or it is turned off, so it cannot show the model.");
  }
  const page = new Page(stage);
  stage.renderer.setAnimationLoop(() => page.update());
}

if (document.body.dataset.state !== "failed") start();
