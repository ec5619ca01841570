"""libvips as the peer of `bakehouse vt`. Each command prints one JSON object."""

import json
import math
import sys
import time
import zipfile
from collections.abc import Callable, Mapping

import pyvips

OVERLAP = 4


def build(archive: str, tile: str, *photos: str) -> dict[str, float]:
    """Tiles the photos. The clock starts after Python has, and after libvips has loaded."""
    start = time.perf_counter()
    images = [pyvips.Image.new_from_file(photo, access="sequential") for photo in photos]
    across = math.ceil(math.sqrt(len(images)))
    atlas = pyvips.Image.arrayjoin(images, across=across) if len(images) > 1 else images[0]
    atlas.dzsave(archive, container="zip", tile_size=int(tile), overlap=OVERLAP, Q=85)
    return {"seconds": time.perf_counter() - start}


def mosaic(output: str, width: str, height: str, *photos: str) -> dict[str, str]:
    """Fills one large picture with the photos, mirrored in each further round.

    The name of `output` may end in libvips's options for saving it.
    """
    first = pyvips.Image.new_from_file(photos[0])
    across, down = math.ceil(int(width) / first.width), math.ceil(int(height) / first.height)

    def cell(index: int) -> pyvips.Image:
        turn, photo = divmod(index, len(photos))
        # A load of its own for each use, as each is read from the top.
        image = pyvips.Image.new_from_file(photos[photo], access="sequential", revalidate=True)
        return image.fliphor() if turn % 2 else image

    picture = pyvips.Image.arrayjoin([cell(index) for index in range(across * down)], across=across)
    picture.crop(0, 0, int(width), int(height)).write_to_file(output)
    return {}


def quality(archive: str, tile_side: str, first_photo: str, our_part: str, margin: str) -> dict[str, float]:
    """The PSNR of both tilers on a part of the first photo, which `build` puts at the origin.

    `our_part` is a PNG of that part. It starts `margin` pixels in, and is a whole number of tiles.
    """
    tile, inset = int(tile_side), int(margin)
    ours = pyvips.Image.new_from_file(our_part)[:3]
    source = pyvips.Image.new_from_file(first_photo).crop(inset, inset, ours.width, ours.height)
    columns = range(inset // tile, (inset + ours.width) // tile)
    rows = range(inset // tile, (inset + ours.height) // tile)

    with zipfile.ZipFile(archive) as tiles:
        folders = {name.rpartition("/")[0] for name in tiles.namelist() if name.endswith("/0_0.jpeg")}
        finest = max(folders, key=lambda folder: int(folder.rpartition("/")[2]))

        def core(column: int, row: int) -> pyvips.Image:
            image = pyvips.Image.new_from_buffer(tiles.read(f"{finest}/{column}_{row}.jpeg"), "")
            return image.crop(OVERLAP, OVERLAP, tile, tile)

        cores = [core(column, row) for row in rows for column in columns]
    peer = pyvips.Image.arrayjoin(cores, across=len(columns))

    def psnr(image: pyvips.Image) -> float:
        return 10 * math.log10(255**2 / ((image - source) ** 2).avg())

    return {"ours": psnr(ours), "peer": psnr(peer)}


if __name__ == "__main__":
    commands: dict[str, Callable[..., Mapping[str, object]]] = {"build": build, "mosaic": mosaic, "quality": quality}
    result = commands[sys.argv[1]](*sys.argv[2:])
    version = ".".join(str(pyvips.version(part)) for part in range(3))
    print(json.dumps({**result, "version": version}))
