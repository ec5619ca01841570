"""Judges `btf` on a multi-light capture, against an 8-bit PCA and against other interpolations.

    btf_photos.py BAKEHOUSE FOLDER SCRATCH

FOLDER holds JPEGs and `dirs.lp`. Prints sizes, and PSNRs over red, green and blue of all photos.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

# One photo in this many is left out, and has to be predicted from the rest.
LEFT_OUT = 6


def pixels(path: Path) -> np.ndarray:
    return np.asarray(Image.open(path).convert("RGB"), np.float32).reshape(-1, 3).T


def psnr(found: np.ndarray, photos: np.ndarray) -> float:
    return float(10 * np.log10(255**2 / np.mean((found.round().clip(0, 255) - photos) ** 2, dtype=np.float64)))


def in_8_bits(rows: np.ndarray) -> np.ndarray:
    low, high = rows.min(axis=1, keepdims=True), rows.max(axis=1, keepdims=True)
    return np.round((rows - low) / (high - low) * 255) / 255 * (high - low) + low


def pca(photos: np.ndarray, size: int) -> tuple[int, float]:
    """The rank is rounded up, and only the texels' bytes count. Both favour the PCA."""
    matrix = photos.reshape(-1, photos.shape[-1])
    means, rank = matrix.mean(axis=1, keepdims=True), -(-size // matrix.shape[1])
    axes = np.linalg.eigh((matrix - means) @ (matrix - means).T)[1][:, -rank:]
    return rank, psnr(axes @ in_8_bits(axes.T @ (matrix - means)) + means, matrix)


def polynomial_terms(lights: np.ndarray) -> np.ndarray:
    """Those of a polynomial texture map (Malzbender, Gelb and Wolters, 2001)."""
    u, v, _ = lights.T
    return np.stack([u * u, v * v, u * v, u, v, np.ones_like(u)], axis=1)


def main(bakehouse: str, source: str, scratch: str) -> None:
    folder, work = Path(source), Path(scratch)
    lines = [line for line in (folder / "dirs.lp").read_text().splitlines()[1:] if line.strip()]
    names = [line.split()[0] for line in lines]
    lights = np.array([line.split()[1:] for line in lines], float)
    lights /= np.linalg.norm(lights, axis=1, keepdims=True)
    photos = np.stack([pixels(folder / name) for name in names])

    def run(*arguments: str | Path) -> None:
        subprocess.run([bakehouse, *arguments, "--quiet"], check=True)

    def lit(file: Path, light: np.ndarray) -> np.ndarray:
        picture = work / "lit.png"
        picture.unlink(missing_ok=True)
        run("export", file, "-o", picture, "--light=" + ",".join(map(str, light)))
        return pixels(picture)

    run("btf", folder, "-o", work / "all.mlvq")
    size = (work / "all.mlvq").stat().st_size
    rank, peer = pca(photos, size)

    is_kept = np.arange(len(names)) % LEFT_OUT != LEFT_OUT // 2
    (work / "some").mkdir()
    for name in np.array(names)[is_kept]:
        shutil.copy(folder / name, work / "some")
    (work / "some/dirs.lp").write_text("\n".join([str(is_kept.sum()), *np.array(lines)[is_kept]]))
    run("btf", work / "some", "-o", work / "some.mlvq")
    kept, unseen = photos[is_kept], photos[~is_kept]
    fit = polynomial_terms(lights[~is_kept]) @ np.linalg.pinv(polynomial_terms(lights[is_kept]))
    report = {
        "bytes": size,
        "jpeg_bytes": sum((folder / name).stat().st_size for name in names),
        "ours": psnr(np.stack([lit(work / "all.mlvq", light) for light in lights]), photos),
        "rank": rank,
        "pca": peer,
        "unseen": psnr(np.stack([lit(work / "some.mlvq", light) for light in lights[~is_kept]]), unseen),
        "nearest": psnr(kept[(lights[~is_kept] @ lights[is_kept].T).argmax(axis=1)], unseen),
        "ptm": psnr(np.tensordot(fit.astype(np.float32), kept, 1), unseen),
    }
    print(json.dumps(report))


main(*sys.argv[1:])
