"""The pixels of the `upsample` benchmarks, by Pillow and NumPy: none of it is Bakehouse's code.

picture SIDE OUT                  draws a busy picture, as an uncompressed TIFF
shrink TRUTH SCALE KERNEL OUT     downscales as super-resolution papers do
score TRUTH SCALE SMALL RESULT    prints the luma PSNR of RESULT, and of Lanczos on SMALL
"""

import json
import sys
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw

KERNELS = {"bicubic": Image.Resampling.BICUBIC, "box": Image.Resampling.BOX}
TILE = 1024


def picture(side: str, out: str) -> None:
    """Coloured discs under grain, so that no method finds a flat part to skip."""
    random = np.random.default_rng(1)
    discs = Image.new("RGB", (2 * TILE, 2 * TILE), "grey")
    pen = ImageDraw.Draw(discs)
    for _ in range(20_000):
        (x, y), radius = random.uniform(0, 2 * TILE, 2), 3 / random.uniform(0.03, 1)
        colour = tuple(int(value) for value in random.integers(20, 160) + random.integers(0, 80, 3))
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)
    grainy = np.asarray(discs) + random.normal(0, 4, (2 * TILE, 2 * TILE, 1))
    tile = Image.fromarray(grainy.clip(0, 255).astype(np.uint8)).resize((TILE, TILE), Image.Resampling.BICUBIC)
    count = int(side) // TILE
    Image.fromarray(np.tile(np.asarray(tile), (count, count, 1))).save(out)


def truth_of(path: str, scale: int) -> Image.Image:
    image = Image.open(path).convert("RGB")
    return image.crop((0, 0, image.width // scale * scale, image.height // scale * scale))


def shrink(path: str, factor: str, kernel: str, out: str) -> None:
    scale = int(factor)
    truth = truth_of(path, scale)
    truth.resize((truth.width // scale, truth.height // scale), KERNELS[kernel]).save(out)


def score(path: str, factor: str, small: str, result: str) -> None:
    scale = int(factor)
    truth = truth_of(path, scale)

    def luma(image: Image.Image) -> np.ndarray:
        inner = np.asarray(image.convert("RGB"), float)[scale:-scale, scale:-scale]
        return inner @ [65.481, 128.553, 24.966] / 255

    def psnr(image: Image.Image) -> float:
        return 10 * np.log10(255**2 / np.mean((luma(image) - luma(truth)) ** 2))

    lanczos = Image.open(small).resize(truth.size, Image.Resampling.LANCZOS)
    print(json.dumps({"ours": psnr(Image.open(result)), "lanczos": psnr(lanczos)}))


commands: dict[str, Callable[..., None]] = {"picture": picture, "shrink": shrink, "score": score}
commands[sys.argv[1]](*sys.argv[2:])
