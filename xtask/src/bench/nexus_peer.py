"""The peer of `tileset`, and the judge of both. Prints one JSON object.

    nexus MESH.obj FOLDER    builds and compresses FOLDER/model.nxz; only those two calls are timed
    judge MESH.obj FILE...   the quality of the JPEGs in these files, on the mesh's photos
"""

import io
import json
import os
import re
import shutil
import sys
import time
from pathlib import Path

import numpy
from PIL import Image, JpegImagePlugin

Figures = dict[str, float]


def photos_of(obj: Path) -> dict[str, Path]:
    """By the name of their material."""
    pairs = re.findall(r"newmtl (\S+).*?map_Kd ([^\r\n]+)", obj.with_suffix(".mtl").read_text(), re.DOTALL)
    return {name: obj.parent / photo for name, photo in pairs}


def write_ply(obj: Path, ply: Path) -> None:
    """Nexus reads no OBJ. The photos are copied as they are."""
    photos = photos_of(obj)
    points, uvs, corners, textures, texture = [], [], [], [], 0
    for keyword, *words in filter(None, map(str.split, obj.read_text().splitlines())):
        if keyword == "v":
            points.append(words[:3])
        elif keyword == "vt":
            uvs.append(words[:2])
        elif keyword == "usemtl":
            texture = list(photos).index(words[0])
        elif keyword == "f":
            corners.append([word.split("/")[:2] for word in words])
            textures.append(texture)
    indices = numpy.array(corners, int) - 1
    faces = numpy.zeros(len(indices), [("three", "u1"), ("points", "<i4", 3), ("six", "u1"), ("uvs", "<f4", (3, 2)), ("texture", "<i4")])
    faces["three"], faces["six"], faces["texture"] = 3, 6, textures
    faces["points"], faces["uvs"] = indices[..., 0], numpy.array(uvs, float)[indices[..., 1]]
    header = ["ply", "format binary_little_endian 1.0"]
    for photo in photos.values():
        shutil.copyfile(photo, ply.with_name(photo.name))
        header.append(f"comment TextureFile {photo.name}")
    header += [f"element vertex {len(points)}", *(f"property float {axis}" for axis in "xyz"), f"element face {len(faces)}"]
    header += ["property list uchar int vertex_indices", "property list uchar float texcoord", "property int texnumber", "end_header\n"]
    ply.write_bytes("\n".join(header).encode() + numpy.array(points, "<f4").tobytes() + faces.tobytes())


def nexus(obj: Path, folder: Path) -> Figures:
    write_ply(obj, folder / "model.ply")
    # Without a JPEG plugin, which its wheel lacks, it drops the textures and says nothing.
    (folder / "imageformats").mkdir(exist_ok=True)
    shutil.copy(next(Path(sys.prefix).rglob("PyQt5/Qt5/plugins/imageformats/*qjpeg*")), folder / "imageformats")
    os.environ["QT_PLUGIN_PATH"] = str(folder)
    os.chdir(folder)
    import pymeshlab

    meshes, start = pymeshlab.MeshSet(), time.process_time()
    meshes.nxs_build(input_file="model.ply", output_file="model.nxs")
    meshes.nxs_compress(input_file="model.nxs", output_file="model.nxz")
    return {"cpu_seconds": time.process_time() - start}


def jpegs_in(data: bytes) -> list[JpegImagePlugin.JpegImageFile]:
    """Found by their markers, so that neither container has to be known. Only headers are read."""
    starts = (found.start() for found in re.finditer(rb"\xff\xd8\xff(\xe0\x00\x10JFIF|\xdb\x00[\x43\x84])", data))
    return [JpegImagePlugin.JpegImageFile(io.BytesIO(data[start : start + 8192])) for start in starts]


def judge(obj: Path, files: list[Path]) -> Figures:
    """Both programs copy the photos' texels into their finest level, so what is lost there is what their JPEGs lose."""
    jpegs = [jpeg for file in files for jpeg in jpegs_in(file.read_bytes())]
    largest = max(jpegs, key=lambda jpeg: jpeg.width * jpeg.height)
    errors = []
    for path in photos_of(obj).values():
        # Off the photo's own grid of blocks, as a chart in an atlas is.
        photo, encoded = Image.open(path).convert("RGB").crop((3, 5, 1027, 1029)), io.BytesIO()
        photo.save(encoded, "JPEG", qtables=largest.quantization, subsampling=JpegImagePlugin.get_sampling(largest))
        errors.append(numpy.mean((numpy.asarray(photo, float) - numpy.asarray(Image.open(encoded))) ** 2))
    return {
        "psnr": float(10 * numpy.log10(255**2 / numpy.mean(errors))),
        "megapixels": sum(jpeg.width * jpeg.height for jpeg in jpegs) / 1e6,
        "bytes": sum(file.stat().st_size for file in files),
    }


if __name__ == "__main__":
    mesh, *others = (Path(word).absolute() for word in sys.argv[2:])
    # On a line of its own, as Nexus prints too.
    print("\n" + json.dumps(nexus(mesh, others[0]) if sys.argv[1] == "nexus" else judge(mesh, others)))
