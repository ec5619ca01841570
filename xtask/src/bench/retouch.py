"""Judges trimmed renders and levelled photos, with nothing from Bakehouse but its pictures."""

import json
import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

# Seam edges are averaged over squares of this side in a photo, as the eye averages out noise.
STRETCH = 48
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]], np.float32)
CODES = np.arange(256, dtype=np.float32) / 255
LIGHT = np.where(CODES <= 0.04045, CODES / 12.92, ((CODES + 0.055) / 1.055) ** 2.4)

Point = tuple[float, ...]
Ends = tuple[Point, Point]


def codes(path: Path) -> np.ndarray:
    return np.asarray(Image.open(path).convert("RGB"))


def lab(light: np.ndarray) -> np.ndarray:
    xyz = light @ TO_XYZ.T / TO_XYZ.sum(axis=1)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def psnr(a: Path, b: Path) -> dict[str, object]:
    error = np.mean((codes(a).astype(float) - codes(b)) ** 2)
    return {"psnr": 10 * np.log10(255**2 / max(error, 1e-9))}


def seam_edges(obj: Path) -> list[list[tuple[Path, Ends]]]:
    """For each edge between two photos, both sides: the photo, and the UVs of the edge's ends."""
    photos, positions, uvs = {}, [], []
    edges: dict[Ends, dict[Path, Ends]] = defaultdict(dict)
    for words in map(str.split, obj.with_suffix(".mtl").read_text().splitlines()):
        if words[:1] == ["newmtl"]:
            material = words[1]
        elif words[:1] == ["map_Kd"]:
            photos[material] = obj.parent / words[-1]
    for word, *rest in filter(None, map(str.split, obj.read_text().splitlines())):
        if word == "v":
            positions.append(tuple(map(float, rest[:3])))
        elif word == "vt":
            uvs.append((float(rest[0]), 1 - float(rest[1])))
        elif word == "usemtl":
            photo = photos[rest[0]]
        elif word == "f":
            indices = [corner.split("/") for corner in rest]
            corners = [(positions[int(corner[0]) - 1], uvs[int(corner[1]) - 1]) for corner in indices]
            for pair in zip(corners, corners[1:] + corners[:1]):
                (a, uv_a), (b, uv_b) = sorted(pair)
                edges[a, b][photo] = (uv_a, uv_b)
    return [sorted(sides.items()) for sides in edges.values() if len(sides) == 2]


def detail(light: np.ndarray) -> np.ndarray:
    """Contrast at the scale of a few pixels, which no smooth gain changes."""
    stops = np.log2(light[..., 1] + 1e-3)
    return stops - ndimage.uniform_filter(stops, 5)


def seams(obj: Path, levelled: Path) -> dict[str, object]:
    edges = seam_edges(obj)
    photos = sorted({photo for edge in edges for photo, _ in edge})
    which = np.array([[photos.index(photo) for photo, _ in edge] for edge in edges])
    ends = np.array([[uvs for _, uvs in edge] for edge in edges]) * Image.open(photos[0]).size
    along = (np.arange(8)[:, None] + 0.5) / 8
    points = ends[:, :, :1] * (1 - along) + ends[:, :, 1:] * along
    colors, kept, changes = np.zeros((2, len(edges), 2, 3)), [], []
    for index, photo in enumerate(photos):
        both = [LIGHT[codes(path)] for path in (photo, levelled / f"{photo.name}.png")]
        places = np.moveaxis(points[which == index][..., ::-1] - 0.5, -1, 0)
        for version, light in enumerate(both):
            samples = [ndimage.map_coordinates(light[..., c], places, order=1, mode="nearest") for c in range(3)]
            colors[version][which == index] = np.stack(samples, axis=-1).mean(axis=1)
        before, after = map(detail, both)
        kept.append(float((before * after).sum() / max((before**2).sum(), (after**2).sum())))
        changes.append(float(np.linalg.norm(lab(both[0][::2, ::2]) - lab(both[1][::2, ::2]), axis=-1).mean()))

    lengths = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=-1).mean(axis=1)
    _, stretch = np.unique(np.hstack([which, ends[:, 0].mean(axis=1) // STRETCH]), axis=0, return_inverse=True)
    totals, steps = np.bincount(stretch.ravel(), lengths), []
    for sides in colors:
        sums = np.zeros((len(totals), 2, 3))
        np.add.at(sums, stretch.ravel(), sides * lengths[:, None, None])
        means = lab(sums / np.maximum(totals, 1e-9)[:, None, None])
        steps.append(np.linalg.norm(means[:, 0] - means[:, 1], axis=-1).tolist())
    return {"lengths": totals.tolist(), "before": steps[0], "after": steps[1], "detail": min(kept), "change": np.mean(changes)}


commands: dict[str, Callable[..., dict[str, object]]] = {"psnr": psnr, "seams": seams}
print(json.dumps(commands[sys.argv[1]](*map(Path, sys.argv[2:]))))
