// Finds the first view: from the side that the model shows most of, and as near as holds it all.
// A room is seen from within.

import * as THREE from "three";

/** @typedef {{ position: THREE.Vector3, target: THREE.Vector3 }} View */
/** @typedef {{ points: THREE.Vector3[], toEye: THREE.Vector3, isRoom: boolean }} Outline */

const THREE_QUARTERS = THREE.MathUtils.degToRad(35);
/** The share of the window that the model spans. */
const FILL = 0.88;

/**
 * @param {THREE.Box3} box
 * @returns {Outline}
 */
export function outlineOfBox({ min, max }) {
  const corner = (/** @type {number} */ bits) => new THREE.Vector3((bits & 1 ? max : min).x, (bits & 2 ? max : min).y, (bits & 4 ? max : min).z);
  return { points: [0, 1, 2, 3, 4, 5, 6, 7].map(corner), toEye: bestSide(new THREE.Vector3()), isRoom: false };
}

/**
 * @param {THREE.Object3D} tile The coarsest, before it is in the scene.
 * @param {THREE.Matrix4} toWorld
 * @returns {Outline}
 */
export function outlineOfTile(tile, toWorld) {
  /** @type {THREE.Vector3[]} */
  const points = [];
  const [facing, facet, triangle] = [new THREE.Vector3(), new THREE.Vector3(), new THREE.Triangle()];
  let [area, volume] = [0, 0];
  tile.updateMatrixWorld(true);
  tile.traverse(mesh => {
    if (!(mesh instanceof THREE.Mesh)) return;
    const { index, attributes: { position } } = /** @type {THREE.BufferGeometry} */ (mesh.geometry);
    const [first, matrix] = [points.length, toWorld.clone().multiply(mesh.matrixWorld)];
    for (let at = 0; at < position.count; at++) points.push(new THREE.Vector3().fromBufferAttribute(position, at).applyMatrix4(matrix));
    const corner = (/** @type {number} */ at) => points[first + (index ? index.getX(at) : at)];
    for (let at = 0; at + 2 < (index ?? position).count; at += 3) {
      triangle.set(corner(at), corner(at + 1), corner(at + 2));
      area += triangle.getArea();
      facing.addScaledVector(triangle.getNormal(facet), triangle.getArea());
      volume += facet.dot(triangle.a) * triangle.getArea() / 3;
    }
  });
  // About the middle, as the surface may be open. It is negative if the surface faces inward.
  const box = new THREE.Box3().setFromPoints(points), size = box.getSize(new THREE.Vector3());
  volume -= facing.dot(box.getCenter(new THREE.Vector3())) / 3;
  facing.divideScalar(area || 1);
  return { points, toEye: bestSide(facing), isRoom: facing.length() < 0.3 && volume < -0.35 * size.x * size.y * size.z };
}

/**
 * A façade is seen from its front, a landscape from above, a ceiling from below, and anything
 * closed from three quarters.
 * @param {THREE.Vector3} facing The mean of the surface's normals.
 */
function bestSide(facing) {
  const around = Math.hypot(facing.x, facing.z) > 0.15 ? Math.atan2(facing.x, facing.z) + 0.3 : THREE_QUARTERS;
  const above = facing.y < -0.5 ? facing.y : 0.35 + 0.4 * Math.max(facing.y, 0);
  return new THREE.Vector3().setFromSphericalCoords(1, Math.PI / 2 - above, around);
}

/**
 * Along the room's length, from near one end.
 * @param {THREE.Box3} room
 * @returns {View}
 */
function viewWithin(room) {
  const [target, size] = [room.getCenter(new THREE.Vector3()), room.getSize(new THREE.Vector3())];
  target.y -= 0.15 * size.y;
  const back = size.x > size.z ? new THREE.Vector3(0.38, -0.08, 0.08) : new THREE.Vector3(0.08, -0.08, 0.38);
  const position = back.multiply(size).add(target);
  // With the pivot close by, turning does not carry the camera through a wall.
  return { position, target: target.lerp(position, 0.8) };
}

/**
 * @param {Outline} outline
 * @param {THREE.PerspectiveCamera} camera
 * @returns {View}
 */
export function viewOf({ points, toEye, isRoom }, camera) {
  const box = new THREE.Box3().setFromPoints(points);
  if (isRoom) return viewWithin(box);
  const right = camera.up.clone().cross(toEye).normalize();
  const slope = FILL * Math.tan(THREE.MathUtils.degToRad(camera.fov / 2));
  const middle = box.getCenter(new THREE.Vector3());
  const position = new THREE.Vector3();
  let depth = -Infinity;
  // Two opposite sides of the frustum are moved in until each touches the model.
  for (const [axis, tangent] of /** @type {const} */ ([[right, slope * camera.aspect], [toEye.clone().cross(right), slope]])) {
    const reach = (/** @type {number} */ sign) => points.reduce((most, it) => Math.max(most, sign * it.dot(axis) + tangent * it.dot(toEye)), -Infinity);
    const [high, low] = [reach(1), reach(-1)];
    position.addScaledVector(axis, (high - low) / 2);
    depth = Math.max(depth, (high + low) / 2 / tangent);
  }
  position.addScaledVector(toEye, depth);
  return { position, target: position.clone().addScaledVector(toEye, middle.dot(toEye) - depth) };
}
