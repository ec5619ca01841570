"""The peer of `points`, and the judge of both. Prints one JSON object.

    sample MESH COUNT OUT.ply   Open3D's sample elimination; only that call is timed
    judge MESH POINTS.ply       the count, and the quality of the whole and of some prefixes
"""

import json
import sys
import time
from collections.abc import Callable

import numpy
import open3d
from scipy.spatial import cKDTree


def sample(mesh: open3d.geometry.TriangleMesh, count: str, out: str) -> dict[str, object]:
    open3d.utility.random.seed(1)
    mesh.compute_triangle_normals()
    start = time.perf_counter()
    cloud = mesh.sample_points_poisson_disk(int(count), use_triangle_normal=True)
    seconds = time.perf_counter() - start
    open3d.io.write_point_cloud(out, cloud)
    return {"seconds": seconds, "version": open3d.__version__}


def quality(positions: numpy.ndarray, normals: numpy.ndarray, area: float) -> float:
    """The least distance between points whose normals agree, over that of a hexagonal lattice."""
    densest = (2 * area / (3**0.5 * len(positions))) ** 0.5
    a, b = cKDTree(positions).query_pairs(0.9 * densest, output_type="ndarray").T
    agree = (normals[a] * normals[b]).sum(axis=1) > 0
    distances = numpy.linalg.norm(positions[a[agree]] - positions[b[agree]], axis=1)
    return distances.min(initial=0.9 * densest) / densest


def judge(mesh: open3d.geometry.TriangleMesh, points: str) -> dict[str, object]:
    cloud = open3d.io.read_point_cloud(points)
    positions, normals = numpy.asarray(cloud.points), numpy.asarray(cloud.normals)
    count, area = len(positions), mesh.get_surface_area()
    ends = [count // share for share in (2, 3, 4, 10, 100)]
    return {
        "count": count,
        "quality": quality(positions, normals, area),
        "worst_prefix": min(quality(positions[:end], normals[:end], area) for end in ends),
    }


open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
commands: dict[str, Callable[..., dict[str, object]]] = {"sample": sample, "judge": judge}
print(json.dumps(commands[sys.argv[1]](open3d.io.read_triangle_mesh(sys.argv[2]), *sys.argv[3:])))
