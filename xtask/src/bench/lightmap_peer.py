"""Lightmaps by Cycles and by Mitsuba, for the benchmarks of `lightmap`. All are compared in lux.

untexture MESH.glb                                     makes its materials plain and removes its lamps
cycles MESH.glb SKY.hdr SIZE SAMPLES BOUNCES OUT.npy   bakes UV set 1, and prints the CPU time of that alone
denoise MESH.glb IN.npy OUT.npy                        filters such a bake with Blender's OIDN
error REFERENCE.npy BAKE.npy|BAKE.exr                  prints the relative RMS error and the bias
mitsuba MESH.glb BAKE.hdr BOUNCES                      prints how far a bake is from Mitsuba, face by face
"""

import json
import struct
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

Figures = dict[str, float]
LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
PIXELS = 24


def pixels(image: Any) -> np.ndarray:
    """RGBA, with row 0 at glTF's v = 0, which is Blender's top."""
    values = np.empty(len(image.pixels), dtype=np.float32)
    image.pixels.foreach_get(values)
    return values.reshape(image.size[1], image.size[0], 4)[::-1].copy()


def cycles_bake(mesh: str, sky: str | None, size: int, samples: int, bounces: int, kind: str) -> tuple[np.ndarray, float]:
    import bpy

    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=mesh)
    scene = bpy.context.scene
    # Cycles starts anew for each object, so one object is its best case.
    objects = [it for it in scene.objects if it.type == "MESH"]
    for it in scene.objects:
        it.select_set(it in objects)
    bpy.context.view_layer.objects.active = objects[0]
    if len(objects) > 1:
        bpy.ops.object.join()
    objects[0].data.uv_layers.active_index = 1

    image = bpy.data.images.new("lightmap", size, size, alpha=True, float_buffer=True, is_data=True)
    image.generated_color = (0, 0, 0, 0)
    for material in objects[0].data.materials:
        nodes = material.node_tree.nodes
        shader = next(it for it in nodes if it.type == "BSDF_PRINCIPLED")
        diffuse = nodes.new("ShaderNodeBsdfDiffuse")
        diffuse.inputs["Color"].default_value = shader.inputs["Base Color"].default_value
        material.node_tree.links.new(diffuse.outputs[0], shader.outputs[0].links[0].to_socket)
        nodes.active = nodes.new("ShaderNodeTexImage")
        nodes.active.image = image
    if sky:
        scene.world = bpy.data.worlds.new("sky")
        tree = scene.world.node_tree
        texture = tree.nodes.new("ShaderNodeTexEnvironment")
        texture.image = bpy.data.images.load(sky)
        tree.links.new(texture.outputs[0], tree.nodes["Background"].inputs[0])

    scene.render.engine = "CYCLES"
    settings = scene.cycles
    settings.samples, settings.seed = samples, samples
    settings.use_adaptive_sampling = settings.use_denoising = False
    settings.max_bounces = settings.diffuse_bounces = bounces
    settings.sample_clamp_indirect = 0
    passes = {"pass_filter": {"DIRECT", "INDIRECT"}} if kind == "DIFFUSE" else {"normal_space": "OBJECT"}
    start = time.process_time()
    # With no margin, the texels that it has baked are those with alpha.
    bpy.ops.object.bake(type=kind, margin=0, use_clear=False, **passes)
    return pixels(image), time.process_time() - start


def cycles(mesh: str, sky: str, size: str, samples: str, bounces: str, output: str) -> Figures:
    image, seconds = cycles_bake(mesh, sky, int(size), int(samples), int(bounces), "DIFFUSE")
    image[..., :3] *= np.pi
    np.save(output, image)
    return {"cpu_seconds": seconds}


def dilated(image: np.ndarray, rings: int) -> np.ndarray:
    image = image * (image[..., 3:] > 0)
    for _ in range(rings):
        around = sum(np.roll(image, step, axis) for step in (-1, 1) for axis in (0, 1))
        image = np.where(image[..., 3:] > 0, image, around / np.maximum(np.asarray(around)[..., 3:], 1))
    return image


def denoise(mesh: str, source: str, output: str) -> Figures:
    """With the normals as a guide, and a margin, so that the gaps do not darken the charts."""
    import bpy

    noisy = np.load(source)
    size = len(noisy)
    normals = cycles_bake(mesh, None, size, 1, 0, "NORMAL")[0]
    normals[..., :3] = 2 * normals[..., :3] - 1
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    tree = scene.compositing_node_group = bpy.data.node_groups.new("denoise", "CompositorNodeTree")
    tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
    node = tree.nodes.new("CompositorNodeDenoise")
    for name, values in {"Image": noisy, "Normal": normals, "Albedo": np.ones_like(noisy)}.items():
        layer = tree.nodes.new("CompositorNodeImage")
        layer.image = bpy.data.images.new(name, size, size, alpha=True, float_buffer=True, is_data=True)
        filled = dilated(values, 8)
        filled[..., 3] = 1
        layer.image.pixels.foreach_set(filled[::-1].astype(np.float32).ravel())
        tree.links.new(layer.outputs[0], node.inputs[name])
    tree.links.new(node.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.render.compositor_device = "CPU"
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.camera = bpy.data.objects.new("camera", bpy.data.cameras.new("camera"))
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = f"{folder}/denoised.exr"
        start = time.process_time()
        bpy.ops.render.render(write_still=True)
        seconds = time.process_time() - start
        np.save(output, pixels(bpy.data.images.load(scene.render.filepath)))
    return {"cpu_seconds": seconds}


def error(reference_path: str, path: str) -> Figures:
    """Over the lit texels whose neighbours are lit too: at a chart's edge and beside what is buried, a
    baker is meant to differ from the plain mean over a texel."""
    if path.endswith(".npy"):
        bake = np.load(path)
    else:
        import bpy

        bake = pixels(bpy.data.images.load(path))
    reference = np.load(reference_path)
    exact, found = reference[..., :3] @ LUMINANCE, bake[..., :3] @ LUMINANCE
    is_lit = (reference[..., 3] > 0) & (exact > 0.002 * exact.mean())
    inner = np.logical_and.reduce([np.roll(is_lit, (x, y), (0, 1)) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    # Relative to a texel's neighbours: dividing by its own noise would reward a bake that is too dark.
    around = sum(np.roll(exact, (x, y), (0, 1)) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y) / 8
    errors = (found - exact)[inner] / (np.asarray(around)[inner] + 0.01 * exact[inner].mean())
    return {
        "rms": float(np.sqrt(np.mean(errors**2))),
        "bias": float(found[inner].sum() / exact[inner].sum() - 1),
        "share": float(inner.mean()),
    }


def read_glb(path: str) -> tuple[Any, bytes]:
    """The document, and the buffer's chunk with its header."""
    data = Path(path).read_bytes()
    length = struct.unpack_from("<I", data, 12)[0]
    return json.loads(data[20 : 20 + length]), data[20 + length :]


def untexture(path: str) -> Figures:
    """In `cycles_bake` a material is matte, with one colour and two sides, so ours must see the same.
    Lamps go too, as Blender gives them in other units."""

    def matte(source: Any) -> Any:
        color = None if "baseColorTexture" in source else source.get("baseColorFactor")
        return {"doubleSided": True, "pbrMetallicRoughness": {"baseColorFactor": color or [0.6, 0.6, 0.6, 1], "metallicFactor": 0}}

    document, chunk = read_glb(path)
    # The last is for the primitives that have none.
    document["materials"] = [*(matte(it.get("pbrMetallicRoughness", {})) for it in document["materials"]), matte({})]
    for node in document["nodes"]:
        node.get("extensions", {}).pop("KHR_lights_punctual", None)
    for mesh in document["meshes"]:
        for primitive in mesh["primitives"]:
            primitive.setdefault("material", len(document["materials"]) - 1)
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text) + len(chunk), len(text), b"JSON")
    Path(path).write_bytes(header + text + chunk)
    return {}


def primitives(path: str) -> Iterator[tuple[np.ndarray, np.ndarray, Any]]:
    """The corners in the world, their UVs of set 1, and the material, from a GLB whose nodes are all roots."""
    document, chunk = read_glb(path)
    binary = chunk[8:]

    def read(index: int) -> np.ndarray:
        accessor = document["accessors"][index]
        start = document["bufferViews"][accessor["bufferView"]].get("byteOffset", 0) + accessor.get("byteOffset", 0)
        width = {"SCALAR": 1, "VEC2": 2, "VEC3": 3}[accessor["type"]]
        kind = {5121: "<u1", 5123: "<u2", 5125: "<u4", 5126: "<f4"}[accessor["componentType"]]
        return np.frombuffer(binary, kind, accessor["count"] * width, start).reshape(-1, width)

    for node in document["nodes"]:
        *axis, w = node.get("rotation", [0, 0, 0, 1])
        for primitive in document["meshes"][node["mesh"]]["primitives"]:
            indices, attributes = read(primitive["indices"]).reshape(-1, 3), primitive["attributes"]
            scaled = read(attributes["POSITION"]) * np.array(node.get("scale", 1.0))
            turned = scaled + 2 * np.cross(axis, np.cross(axis, scaled) + w * scaled)
            positions = turned + np.array(node.get("translation", 0.0))
            yield positions[indices], read(attributes["TEXCOORD_1"])[indices], document["materials"][primitive["material"]]


def mitsuba(mesh: str, bake_path: str, bounces: str) -> Figures:
    """A camera just above each triangle sees a square of it, whose radiance is albedo × lux ÷ π."""
    import mitsuba as mi

    mi.set_variant("scalar_rgb")
    bake = np.array(mi.Bitmap(bake_path))[..., :3]
    parts = list(primitives(mesh))
    extent = np.ptp(np.concatenate([it[0].reshape(-1, 3) for it in parts]), axis=0).max()

    with tempfile.TemporaryDirectory() as folder:

        def shape(name: str, corners: np.ndarray) -> dict[str, Any]:
            lines = [f"v {x} {y} {z}" for x, y, z in corners.reshape(-1, 3)]
            lines += [f"f {it + 1} {it + 2} {it + 3}" for it in range(0, 3 * len(corners), 3)]
            Path(folder, name).write_text("\n".join(lines) + "\n")
            return {"type": "obj", "filename": f"{folder}/{name}", "face_normals": True}

        # Mitsuba counts the vertices of a path: 2 is direct light on the surface that it sees.
        scene: dict[str, Any] = {"type": "scene", "integrator": {"type": "path", "max_depth": int(bounces) + 2}}
        faces = []
        for index, (corners, uvs, material) in enumerate(parts):
            color: dict[str, Any] = {"type": "rgb", "value": material["pbrMetallicRoughness"]["baseColorFactor"][:3]}
            bsdf = {"type": "twosided", "inner": {"type": "diffuse", "reflectance": color}}
            scene[f"part{index}"] = shape(f"part{index}", corners) | {"bsdf": bsdf}
            if "emissiveFactor" not in material:
                faces += [(*it, np.array(color["value"])) for it in zip(corners, uvs, strict=True)]
                continue
            strength = material["extensions"]["KHR_materials_emissive_strength"]["emissiveStrength"]
            radiance = {"type": "rgb", "value": [strength * it for it in material["emissiveFactor"]]}
            scene[f"part{index}"]["emitter"] = {"type": "area", "radiance": radiance}
            # Its emitters have one side, so the back is a second one.
            normal = np.cross(corners[0, 1] - corners[0, 0], corners[0, 2] - corners[0, 0])
            back = corners[:, ::-1] - 1e-4 * extent * normal / np.linalg.norm(normal)
            scene[f"back{index}"] = shape(f"back{index}", back) | {"bsdf": bsdf, "emitter": {"type": "area", "radiance": radiance}}

        loaded = mi.load_dict(scene)

    def difference(corners: np.ndarray, uvs: np.ndarray, albedo: np.ndarray) -> float | None:
        edges = corners[1:] - corners[0]
        normal, lengths = np.cross(*edges), np.linalg.norm(np.roll(corners, 1, 0) - np.roll(corners, -1, 0), axis=1)
        centre, half = lengths @ corners / lengths.sum(), 0.65 * np.linalg.norm(normal) / lengths.sum()
        eye = centre + 2e-4 * extent * normal / np.linalg.norm(normal)
        place = mi.ScalarTransform4f().look_at(eye.tolist(), centre.tolist(), edges[0].tolist()).scale([half, half, 1])
        film = {"type": "hdrfilm", "width": PIXELS, "height": PIXELS, "rfilter": {"type": "box"}}
        camera = mi.load_dict({"type": "orthographic", "to_world": place, "near_clip": 1e-5 * extent, "film": film})
        seen = np.array(mi.render(loaded, sensor=camera, spp=512))
        grid = (np.arange(PIXELS) + 0.5) / PIXELS
        points = np.array([list(camera.sample_ray(0, 0, [x, y], [0, 0])[0].o) for y in grid for x in grid])
        at = uvs[0] + (points - corners[0]) @ np.linalg.pinv(edges) @ (uvs[1:] - uvs[0])
        x, y = (at * len(bake)).astype(int).T
        ours = bake[y, x].reshape(seen.shape) * albedo / np.pi
        # Neither under a block nor above the lamp, nor at the edge of those.
        level = seen.sum(axis=2)
        shows = (level > 0) & (level < 20 * np.median(level))
        shows = np.logical_and.reduce([np.roll(shows, (x, y), (0, 1)) for x in range(-2, 3) for y in range(-2, 3)])
        if shows.mean() < 0.15:
            return None
        found, exact = ours[shows].mean(axis=0), seen[shows].mean(axis=0)
        return float(np.abs(found - exact).max() / exact.max())

    errors = [it for face in faces if (it := difference(*face)) is not None]
    return {"worst": max(errors), "mean": float(np.mean(errors)), "faces": len(errors)}


if __name__ == "__main__":
    functions: list[Callable[..., Figures]] = [untexture, cycles, denoise, error, mitsuba]
    commands = {it.__name__: it for it in functions}
    # Blender prints too, so the figures are the line that starts with a brace.
    print("\n" + json.dumps(commands[sys.argv[1]](*sys.argv[2:])))
