// Links to a view: `#view=` and six numbers, for the camera and the point that it turns about.

import * as THREE from "three";
import { element, showHint } from "./interface.js";

/** @returns {import("./framing.js").View | undefined} */
export function viewInAddress() {
  const numbers = new URLSearchParams(location.hash.slice(1)).get("view")?.split(",").map(Number);
  if (numbers?.length !== 6 || !numbers.every(number => Math.abs(number) < 1e12)) return undefined;
  const [position, target] = [0, 3].map(at => new THREE.Vector3().fromArray(numbers, at));
  return position.equals(target) ? undefined : { position, target };
}

/** @param {import("./stage.js").Stage} stage */
function addressOfView({ camera, orbit }) {
  // Enough digits for a tenth of a pixel.
  const digits = THREE.MathUtils.clamp(5 - Math.floor(Math.log10(orbit.getDistance())), 0, 15);
  const numbers = [...camera.position, ...orbit.target].map(number => Number(number.toFixed(digits)));
  return new URL(`#view=${numbers.join(",")}`, location.href).href;
}

/** @param {import("./stage.js").Stage} stage */
export function offerLink(stage) {
  const field = /** @type {HTMLInputElement} */ (element("address"));
  field.addEventListener("blur", () => field.hidden = true);
  stage.orbit.addEventListener("start", () => field.hidden = true);
  element("link").addEventListener("click", async () => {
    field.value = addressOfView(stage);
    history.replaceState(null, "", field.value);
    try {
      await navigator.clipboard.writeText(field.value);
      showHint("The link to this view is copied", 3);
    } catch {
      // Plain HTTP and most frames have no clipboard.
      showHint("Copy this link", 6);
      field.hidden = false;
      field.focus();
      field.select();
    }
  });
}
