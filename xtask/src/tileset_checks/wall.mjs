// A small scan to check with: a wall in relief under two photos, with +Z up.

import fs from "node:fs";
import { PNG } from "pngjs";

/** In metres. The wall's edges lie in the plane y = 0, and it faces −Y. */
export const [WIDTH, HEIGHT] = [8, 4];
const [CELLS, SIDE] = [48, 640];

/**
 * Detail of every size, and no symmetry.
 * @param {number} index 0 for the left half of the wall.
 * @param {number} gain
 */
export function writePhoto(index, gain = 1) {
  const png = new PNG({ width: SIDE, height: SIDE });
  for (let at = 0; at < SIDE * SIDE; at++) {
    const [x, y] = [at % SIDE + index * SIDE, Math.floor(at / SIDE)];
    const joints = Math.max(Math.cos(y / 7), Math.cos(x / 15 + Math.PI * Math.round(y / 7 / 2 / Math.PI - 0.5)), 0) ** 12;
    const light = gain * (1 - 0.35 * joints) * (1 + 0.06 * Math.sin(x / 1.7 + 3 * Math.sin(y / 9)));
    const color = [120 + x / 14, 190 - y / 7, 120 + 50 * Math.sin((x + 2 * y) / 130)];
    png.data.set([...color.map(value => value * light), 255], 4 * at);
  }
  fs.writeFileSync(`photo${index}.png`, PNG.sync.write(png));
}

export function writeWall() {
  const lines = ["mtllib wall.mtl"];
  for (let row = 0; row <= CELLS; row++) {
    for (let column = 0; column <= 2 * CELLS; column++) {
      const [u, v] = [column / CELLS / 2, row / CELLS];
      const relief = Math.sin(Math.PI * u) * Math.sin(Math.PI * v) * (0.6 * u + 0.12 * Math.sin(23 * u + 9 * v) * Math.sin(14 * v));
      lines.push(`v ${WIDTH * u} ${-relief.toFixed(5)} ${HEIGHT * v}`);
      if (column <= CELLS) lines.push(`vt ${2 * u} ${v}`);
    }
  }
  for (const photo of [0, 1]) {
    writePhoto(photo);
    lines.push(`usemtl photo${photo}`);
    for (let cell = 0; cell < CELLS * CELLS; cell++) {
      const [a, b, c, d] = [[0, 0], [1, 0], [1, 1], [0, 1]].map(([right, up]) => {
        const [column, row] = [cell % CELLS + right, Math.floor(cell / CELLS) + up];
        return `${row * (2 * CELLS + 1) + photo * CELLS + column + 1}/${row * (CELLS + 1) + column + 1}`;
      });
      lines.push(`f ${a} ${b} ${c}`, `f ${a} ${c} ${d}`);
    }
  }
  fs.writeFileSync("wall.obj", lines.join("\n"));
  fs.writeFileSync("wall.mtl", [0, 1].map(it => `newmtl photo${it}\nKd 1 1 1\nillum 1\nmap_Kd photo${it}.png\n`).join(""));
}
