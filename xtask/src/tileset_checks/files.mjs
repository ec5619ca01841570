// Checks a site's files against the standards.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { Ajv2020 } from "ajv/dist/2020.js";
import { validateBytes } from "gltf-validator";

/** @param {string} file */
const readJson = file => JSON.parse(fs.readFileSync(file, "utf8"));

/** @param {string} site */
export function expectValidTileset(site) {
  if (!process.env.BAKEHOUSE_CORPUS) return console.log("skipped: the schemas of 3D Tiles, as BAKEHOUSE_CORPUS is not set");
  const folder = path.join(process.env.BAKEHOUSE_CORPUS, "3d-tiles-schema");
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  const idOf = (/** @type {string} */ name) => pathToFileURL(path.join(folder, name)).href;
  // They name each other by their paths, which their own ids leave out.
  for (const name of fs.readdirSync(folder, { recursive: true, encoding: "utf8" }).filter(name => name.endsWith(".json"))) {
    ajv.addSchema({ ...readJson(path.join(folder, name)), $id: idOf(name) });
  }
  const tileset = readJson(`${site}/tileset.json`);
  assert.ok(ajv.validate(idOf("tileset.schema.json"), tileset), ajv.errorsText());
  tileset.root.children[0].boundingVolume.box.pop();
  assert.ok(!ajv.validate(idOf("tileset.schema.json"), tileset), "the check must be able to fail");
  console.log(`${site}: tileset.json passes the schemas`);
}

/** @param {string} site */
export async function expectValidTiles(site) {
  const names = fs.readdirSync(`${site}/tiles`);
  for (const name of names) {
    const { issues } = await validateBytes(new Uint8Array(fs.readFileSync(`${site}/tiles/${name}`)));
    assert.deepEqual(issues.messages.filter(message => message.severity === 0), [], name);
  }
  assert.ok(names.length > 1, "there is no hierarchy");
  console.log(`${site}: gltf-validator finds no error in ${names.length} tiles`);
}

/**
 * Whether the backs of its triangles are drawn, which an OBJ file does not say.
 * @param {string} site
 */
export function isDoubleSided(site) {
  const glb = fs.readFileSync(`${site}/${readJson(`${site}/tileset.json`).root.content.uri}`);
  return JSON.parse(glb.toString("utf8", 20, 20 + glb.readUInt32LE(12))).materials[0].doubleSided === true;
}
