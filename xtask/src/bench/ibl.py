"""Paints a sunny sky, and measures how far prefiltered cubes of it are from brute force.

Usage: ibl.py sky SKY.exr, or ibl.py errors SKY.exr OUR_FOLDER CMGEN_FOLDER
"""

import json
import struct
import sys
from pathlib import Path

import numpy as np
import OpenEXR

WIDTH, HEIGHT = 1024, 512
SIDE, LEVELS = 256, 5
TEXELS_PER_LEVEL = 400


def panorama_directions() -> np.ndarray:
    """The unit vector through each pixel."""
    around, down = np.meshgrid(
        ((np.arange(WIDTH) + 0.5) / WIDTH - 0.5) * 2 * np.pi, (np.arange(HEIGHT) + 0.5) / HEIGHT * np.pi
    )
    return np.stack([np.sin(down) * np.cos(around), np.cos(down), np.sin(down) * np.sin(around)], -1)


def paint(path: str) -> None:
    """Clouds over a chequered ground. The sun gives most of the light, and fits in a half float."""
    way = panorama_directions()
    x, y, z = (way[..., axis, None] for axis in range(3))
    u, v = x / (abs(y) + 0.2), z / (abs(y) + 0.2)
    clouds = np.clip(np.sin(3 * u + 2 * np.sin(2 * v)) * np.cos(4 * v + np.sin(5 * u)), 0, 1)
    sky = np.array([0.1, 0.18, 0.35]) + 0.5 * clouds
    ground = np.array([0.1, 0.08, 0.05]) * (1 + (np.floor(u) + np.floor(v)) % 2)
    sun = np.linalg.norm(way - [0.6, 0.64, 0.48], axis=-1, keepdims=True) < 0.01
    pixels = np.where(y > 0, sky, ground) + sun * np.array([15000, 14000, 12000])
    OpenEXR.File({"type": OpenEXR.scanlineimage}, {"RGB": pixels.astype(np.float32)}).write(path)


def read_exr(path: Path) -> np.ndarray:
    return next(iter(OpenEXR.File(str(path)).channels().values())).pixels[..., :3].astype(float)


def our_level(folder: Path, level: int) -> np.ndarray:
    data = (folder / "specular.ktx2").read_bytes()
    start, length = struct.unpack_from("<QQ", data, 80 + 24 * level)
    return np.frombuffer(data[start : start + length], "<f2").reshape(-1, 4)[:, :3].astype(float)


def cmgen_level(folder: Path, level: int) -> np.ndarray:
    faces = [next(folder.glob(f"*/m{level}_{face}.exr")) for face in ["px", "nx", "py", "ny", "pz", "nz"]]
    return np.concatenate([read_exr(face).reshape(-1, 3) for face in faces])


def cube_directions(side: int) -> np.ndarray:
    """The unit vector through each texel, as a GPU has it."""
    s, t = np.meshgrid(*[(2 * np.arange(side) + 1) / side - 1] * 2)
    one = np.ones_like(s)
    faces = [(one, -t, -s), (-one, -t, s), (s, one, t), (s, -one, -t), (s, -t, one), (-s, -t, -one)]
    points = np.concatenate([np.stack(face, -1).reshape(-1, 3) for face in faces])
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def errors(sky: np.ndarray, cubes: list[np.ndarray], world_from_cube: np.ndarray) -> dict[str, float]:
    """Relative errors over all levels but the mirror's, against a sum over every pixel of the sky."""
    lights = panorama_directions().reshape(-1, 3)
    flux = np.column_stack([sky.reshape(-1, 3), np.ones(len(lights))]) * np.hypot(lights[:, :1], lights[:, 2:])
    found = []
    for level, cube in enumerate(cubes, 1):
        alpha = (1 - np.sqrt(1 - level / (LEVELS - 1))) ** 2
        normals = cube_directions(SIDE >> level) @ world_from_cube.T
        for texel in np.random.default_rng(level).choice(len(cube), TEXELS_PER_LEVEL, replace=False):
            cosine = np.maximum(lights @ normals[texel], 0)
            total = (cosine / ((1 + cosine) / 2 * (alpha**2 - 1) + 1) ** 2) @ flux
            found.append(cube[texel] / (total[:3] / total[3]) - 1)
    return {"rms": float(np.sqrt(np.mean(np.square(found)))), "worst": float(np.abs(found).max())}


def main() -> None:
    if sys.argv[1] == "sky":
        paint(sys.argv[2])
        return
    sky, ours, cmgen = read_exr(Path(sys.argv[2])), Path(sys.argv[3]), Path(sys.argv[4])
    # cmgen has the middle of a panorama at +Z, where we have it at +X.
    turned = np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]])
    results = {
        "ours": errors(sky, [our_level(ours, level) for level in range(1, LEVELS)], np.diag([-1, 1, 1])),
        "cmgen": errors(sky, [cmgen_level(cmgen, level) for level in range(1, LEVELS)], turned),
    }
    # A peer that is read the wrong way round must not pass for an inexact one.
    sun = cube_directions(SIDE)[cmgen_level(cmgen, 0)[:, 0].argmax()] @ turned.T
    assert sun @ panorama_directions().reshape(-1, 3)[sky[..., 0].argmax()] > 0.999, "cmgen's axes have changed"
    print(json.dumps(results))


if __name__ == "__main__":
    main()
