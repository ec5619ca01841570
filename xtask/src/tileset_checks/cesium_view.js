// In the browser: CesiumJS draws a tileset. Its own geodesy says where the camera is.

import * as Cesium from "cesium";

/** @typedef {{ longitude: number, latitude: number, height: number, heading: number }} Place */

Object.assign(window, { CESIUM_BASE_URL: "../node_modules/cesium/Build/Cesium/" });
const credits = document.createElement("div");
const { scene, camera, canvas, creditDisplay } = new Cesium.CesiumWidget(document.body, {
  baseLayer: false, globe: false, skyBox: false, skyAtmosphere: false, useDefaultRenderLoop: false,
  creditContainer: credits, creditViewport: credits,
  contextOptions: { webgl: { preserveDrawingBuffer: true } },
});
/** @type {Cesium.Cesium3DTileset} */
let tileset;
const matte = /** @type {CanvasRenderingContext2D} */ (Object.assign(document.createElement("canvas"), { width: innerWidth, height: innerHeight }).getContext("2d"));

/** On a transparent background its outlines turn black, so alpha is worked out from two opaque ones. */
function showWithAlpha() {
  const [onBlack, onWhite] = [Cesium.Color.BLACK, Cesium.Color.WHITE].map(color => {
    scene.backgroundColor = color;
    scene.render();
    matte.drawImage(canvas, 0, 0);
    return matte.getImageData(0, 0, innerWidth, innerHeight);
  });
  for (let at = 0, { data } = onBlack; at < data.length; at += 4) {
    const alpha = data[at + 3] = 255 - (onWhite.data[at] - data[at]);
    for (const channel of [0, 1, 2]) data[at + channel] *= 255 / alpha;
  }
  matte.putImageData(onBlack, 0, 0);
}

/** @param {string} url */
export async function load(url) {
  Object.assign(canvas, { width: innerWidth, height: innerHeight });
  canvas.style.opacity = "0";
  document.body.append(matte.canvas);
  tileset = scene.primitives.add(await Cesium.Cesium3DTileset.fromUrl(url, { showCreditsOnScreen: true }));
}

/**
 * @param {number[]} view In the model's coordinates, with +Y up.
 * @param {Place} place
 */
export async function draw(view, { longitude, latitude, height, heading }) {
  const { Cartesian3, Matrix4, Math: { toRadians } } = Cesium;
  const turn = new Cesium.HeadingPitchRoll(toRadians(heading));
  const frame = Cesium.Transforms.headingPitchRollToFixedFrame(Cartesian3.fromDegrees(longitude, latitude, height), turn);
  const [eye, target] = [0, 3].map(at => new Cartesian3(view[at], -view[at + 2], view[at + 1]));
  Matrix4.multiplyByTranslation(frame, target, frame);
  camera.lookAtTransform(frame, Cartesian3.subtract(eye, target, eye));
  const aspectRatio = innerWidth / innerHeight;
  // Its angle is that of the longer side.
  camera.frustum = new Cesium.PerspectiveFrustum({ fov: 2 * Math.atan(Math.tan(Math.PI / 8) * aspectRatio), aspectRatio, near: 0.01 });
  for (let quietFrames = 0; quietFrames < 3; quietFrames = tileset.tilesLoaded ? quietFrames + 1 : 0) {
    scene.render();
    await new Promise(requestAnimationFrame);
  }
  showWithAlpha();
}

/** What its credits read as. */
export function creditText() {
  return creditDisplay.container.textContent;
}
