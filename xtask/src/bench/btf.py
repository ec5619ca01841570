"""The peer of `btf`, and an independent judge of it.

    btf.py ZIP FOLDER BYTES [FOLDER BYTES ...]

Each folder holds images that `bakehouse export` wrote from a file of that many bytes. For each,
prints their mean luminance SSIM against the zip's, and that of a truncated PCA of no more bytes.
"""

import io
import json
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.metrics import structural_similarity

ROWS_AT_ONCE = 512
SPARE_RANKS = 16


def pixels(file: Path | io.BytesIO) -> np.ndarray:
    return np.asarray(Image.open(file).convert("RGB"))


def ssim(a: np.ndarray, b: np.ndarray) -> float:
    a, b = (image @ np.array([0.299, 0.587, 0.114]) for image in (a, b))
    return structural_similarity(a, b, data_range=255, gaussian_weights=True, use_sample_covariance=False)


def factors(matrix: np.ndarray, means: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """The leading singular vectors of the centred rows, by a randomized SVD with a power step."""

    def blocks() -> Iterator[tuple[slice, np.ndarray]]:
        for first in range(0, len(matrix), ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            yield rows, matrix[rows] - means[rows]

    basis = np.random.default_rng(0).standard_normal((matrix.shape[1], rank + SPARE_RANKS), np.float32)
    for _ in range(2):
        power = sum((block.T @ (block @ basis) for _, block in blocks()), np.zeros_like(basis))
        basis = np.linalg.qr(power.astype(np.float64))[0].astype(np.float32)
    left, values, turn = np.linalg.svd(np.vstack([block @ basis for _, block in blocks()]), full_matrices=False)
    return (left * values)[:, :rank], (basis @ turn.T)[:, :rank]


def in_8_bits(factor: np.ndarray) -> np.ndarray:
    steps = np.abs(factor).max(axis=0) / 127
    return np.round(factor / steps) * steps


def main(zip_path: str, *cases: str) -> None:
    archive = zipfile.ZipFile(zip_path)
    names = archive.namelist()
    shape = pixels(io.BytesIO(archive.read(names[0]))).shape
    # A row for each channel of each image, and a column for each texel.
    matrix = np.empty((3 * len(names), shape[0] * shape[1]), np.uint8)
    for number, name in enumerate(names):
        matrix[3 * number : 3 * number + 3] = pixels(io.BytesIO(archive.read(name))).reshape(-1, 3).T
    numbers = {Path(name).stem.split(" ", 1)[1]: number for number, name in enumerate(names)}

    # A byte for each row's mean and each entry of a factor, and two floats for each rank's steps.
    means = np.round(matrix.mean(axis=1, keepdims=True)).astype(np.float32)
    ranks = [(int(size) - len(means)) // (sum(matrix.shape) + 8) for size in cases[1::2]]
    by_row, by_texel = map(in_8_bits, factors(matrix, means, max(ranks)))

    results = []
    for folder, rank in zip(cases[::2], ranks):
        scores = []
        for path in sorted(Path(folder).glob("*.png")):
            rows = slice(3 * numbers[path.stem], 3 * numbers[path.stem] + 3)
            original = matrix[rows].T.reshape(shape)
            rebuilt = (by_row[rows, :rank] @ by_texel[:, :rank].T + means[rows]).round().clip(0, 255)
            scores.append([ssim(original, pixels(path)), ssim(original, rebuilt.T.reshape(shape))])
        ours, peer = np.mean(scores, axis=0)
        results.append({"images": len(scores), "rank": rank, "ours": ours, "pca": peer})
    print(json.dumps(results))


main(*sys.argv[1:])
