"""The pixels of the `upsample-jpeg` benchmark, by Pillow and NumPy: none of it is Bakehouse's code.

sample NAME                       prints the path of one of scikit-image's samples
make SOURCE SHRINK TRUTH JPEG     shrinks SOURCE to a clean TRUTH, and saves its half at quality 75
twins SOURCE SAMPLING JPEG TIFF   saves SOURCE at quality 75, and without loss
score JPEG RESULT [TRUTH]         prints RESULT's sharpness against bicubic, and its gains over Lanczos
"""

import json
import sys
from collections.abc import Callable
from importlib.metadata import distribution

import numpy as np
from PIL import Image

QUALITY = 75
BORDER = 2
LUMA = [0.299, 0.587, 0.114]


def sample(name: str) -> None:
    print(distribution("scikit-image").locate_file(f"skimage/data/{name}"))


def make(source: str, shrink: str, truth: str, jpeg: str) -> None:
    image = Image.open(source).convert("RGB")
    image = image.resize((image.width // int(shrink), image.height // int(shrink)), Image.Resampling.LANCZOS)
    image = image.crop((0, 0, image.width // 4 * 4, image.height // 4 * 4))
    image.save(truth)
    half = image.resize((image.width // 2, image.height // 2), Image.Resampling.BICUBIC)
    half.save(jpeg, quality=QUALITY, subsampling="4:2:0")


def twins(source: str, sampling: str, jpeg: str, tiff: str) -> None:
    image = Image.open(source)
    image.save(jpeg, quality=QUALITY, subsampling=sampling)
    image.save(tiff)


def pixels(image: Image.Image) -> np.ndarray:
    return np.asarray(image.convert("RGB"), float)[BORDER:-BORDER, BORDER:-BORDER]


def gradient_energy(colours: np.ndarray) -> float:
    return float(sum(np.mean(np.diff(colours @ LUMA, axis=axis) ** 2) for axis in (0, 1)))


def score(jpeg: str, result: str, truth: str | None = None) -> None:
    large = Image.open(result)
    filters = Image.Resampling.BICUBIC, Image.Resampling.LANCZOS
    bicubic, lanczos = (pixels(Image.open(jpeg).resize(large.size, kernel)) for kernel in filters)
    ours = pixels(large)
    scores = {"sharpness": gradient_energy(ours) / gradient_energy(bicubic)}
    if truth:
        wanted = pixels(Image.open(truth))
        for name, mix in ("luma", np.array(LUMA)), ("colour", np.eye(3)):
            theirs, own = (np.mean(((image - wanted) @ mix) ** 2) for image in (lanczos, ours))
            scores[name] = float(10 * np.log10(theirs / own))
    print(json.dumps(scores))


commands: dict[str, Callable[..., None]] = {"sample": sample, "make": make, "twins": twins, "score": score}
commands[sys.argv[1]](*sys.argv[2:])
