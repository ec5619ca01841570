"""Judges a distant material against its supersampled images.

    btf_distant.py ZIP PROGRAM FILE

PROGRAM is the example `distant`, and FILE was packed from the zip. Prints, for each of its filters,
the PSNR in sRGB at each distance, over several views and lights.
"""

import io
import json
import subprocess
import sys
import zipfile

import numpy as np
from PIL import Image
from scipy.ndimage import map_coordinates

TEXELS_TO_A_PIXEL = [3, 6, 12, 24]
# θ and φ of the view, and of the light.
SHOTS = [(0, 0, 0, 0), (0, 0, 60, 90), (30, 90, 45, 0), (45, 100, 45, 280), (60, 198, 30, 120)]
FILTERS = ["pixel", "trilinear", "bilinear"]


def to_linear(values: np.ndarray) -> np.ndarray:
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def to_srgb(light: np.ndarray) -> np.ndarray:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055)


def supersampled(image: np.ndarray, side: int, samples: int, ddx: list[float], ddy: list[float]) -> np.ndarray:
    y, x = (np.mgrid[: side * samples, : side * samples] + 0.5) / samples
    places = [(x * ddx[1] + y * ddy[1]) * image.shape[0] - 0.5, (x * ddx[0] + y * ddy[0]) * image.shape[1] - 0.5]
    planes = [map_coordinates(image[..., channel], places, order=1, mode="grid-wrap") for channel in range(3)]
    return np.stack(planes, axis=-1).reshape(side, samples, side, samples, 3).mean(axis=(1, 3))


def main(zip_path: str, program: str, file: str) -> None:
    archive = zipfile.ZipFile(zip_path)
    results: dict[str, list[float]] = {name: [] for name in FILTERS}
    for texels in TEXELS_TO_A_PIXEL:
        errors = []
        for shot in SHOTS:
            ending = "tl{2:03} pl{3:03} tv{0:03} pv{1:03}.jpg".format(*shot)
            name = next(name for name in archive.namelist() if name.endswith(ending))
            image = to_linear(np.asarray(Image.open(io.BytesIO(archive.read(name)))) / 255)
            drawn = json.loads(subprocess.check_output([program, file, str(texels), ",".join(map(str, shot))]))
            truth = to_srgb(supersampled(image, len(drawn["pixel"]), max(texels, 8), drawn["ddx"], drawn["ddy"]))
            errors.append([np.mean((to_srgb(np.array(drawn[name])) - truth) ** 2) for name in FILTERS])
        for name, error in zip(FILTERS, np.mean(errors, axis=0)):
            results[name].append(-10 * np.log10(error))
    print(json.dumps(results))


main(*sys.argv[1:])
