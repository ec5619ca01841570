# The demo. `cargo xtask demo` generates its inputs in fixtures/, builds this file and shows its scene.
version: 1
steps:
  scan:
    project:
      input: fixtures/chapel/mesh.ply
      cameras: fixtures/chapel/cameras
      photos: fixtures/chapel/photos
      originals: fixtures/chapel/originals
      output: baked/chapel.obj
  masks:
    mask: { input: baked/chapel.obj, output: baked/masks }
  chapel:
    vt: { input: baked/chapel.obj, output: baked/chapel.vt, quality: 90, level-seams: true, originals: fixtures/chapel/originals }
  shade:
    ao: { input: baked/chapel.obj, output: baked/chapel-ao.ply, rays: 128, distance: 1 }
  knot:
    sh: { input: fixtures/relighting/knot.ply, output: baked/knot.prt, degree: 10, rays: 512, bounces: 1 }
  lighting:
    sh: { input: "fixtures/relighting/*.hdr", output: "baked/lighting/{stem}.json", degree: 10, window: auto }
  lamps:
    light: { input: "fixtures/lamps/*.{ies,ldt}", output: "baked/lamps/{stem}.exr" }
  diagrams:
    light: { input: "fixtures/lamps/*.{ies,ldt}", output: "baked/lamps/{stem}.svg" }
  chapel-points:
    points: { input: baked/chapel.obj, output: baked/chapel-points.ply, count: 200000 }
  knot-points:
    points: { input: fixtures/relighting/knot.ply, output: baked/knot-points.ply, count: 5000 }
  kernel:
    points: { shape: disk, output: baked/disk.json, count: 16 }
  damask:
    upsample: { input: fixtures/banners/damask.tga, output: baked/damask.png, scale: 4, wrap: true, kernel: box, compare: baked/damask-compare.png }
  banners:
    vt: { input: fixtures/banners/banners.obj, output: baked/banners.vt, quality: 95 }
  weave:
    btf: { input: fixtures/materials/weave.zip, output: baked/weave.mlvq, ratio: 200 }
  urn-low:
    simplify: { input: fixtures/urn/scan.ply, output: baked/urn-low.glb, triangles: 2000, ignore-uvs: true }
  urn-uvs:
    unwrap: { input: baked/urn-low.glb, output: baked/urn-uvs.glb, size: 1024 }
  urn:
    maps: { input: baked/urn-uvs.glb, high: fixtures/urn/scan.ply, output: baked/urn.glb, rays: 32 }
  room:
    lightmap: { input: fixtures/room/unlit.yaml, output: baked/room.glb, size: 512, samples: 128, bounces: 4 }
  room-probes:
    probes: { input: fixtures/room/unlit.yaml, output: baked/room-probes.json, samples: 512, bounces: 4 }
  site:
    tileset: { input: baked/chapel.vt, output: baked/site, title: The chapel, credit: A generated scan }
scene:
  objects:
    - { file: baked/chapel.vt, material: lit, points: baked/chapel-points.ply }
    - file: baked/chapel-ao.ply
    - { file: baked/knot.prt, position: [-1.15, 0, -0.7], rotation: [0, 20, 0], points: baked/knot-points.ply }
    - { file: baked/urn.glb, position: [1.5, 0, -1] }
    - { file: baked/banners.vt, material: lit }
    - { file: baked/weave.mlvq, position: [2.75, 1.85, -0.9], rotation: [0, -90, 0], scale: 1.5, material: cloth }
    - { file: baked/chapel-points.ply, visible: false }
    - file: baked/lighting/sunset.json
    - file: baked/lighting/torch.json
  materials:
    lit: { shading: lit, roughness: 1 }
    cloth: { btf: baked/weave.mlvq, btf-repeats: 2, color: 0.55 }
  lights:
    - luminaire: { file: baked/lamps/pendant.exr, position: [0, 4, -0.5], temperature: 5600, dimmer: 0.3 }
    - luminaire: { file: baked/lamps/flood.exr, position: [1.8, 3.6, -3.4], direction: [-1.8, -2, -4.6], temperature: 5000, dimmer: 0.16 }
    - luminaire: { file: baked/lamps/downlight.exr, position: [-1.6, 3.4, 0.3], direction: [0.45, -2.6, -1], temperature: 5000, dimmer: 0.14 }
    - luminaire: { file: baked/lamps/washer.exr, position: [2, 2.2, 0], temperature: 4000, dimmer: 0.12 }
  indirect: { kernel: baked/disk.json }
  environment: { lighting: baked/lighting/nave.json, intensity: 5 }
  camera: { position: [1.15, 1.55, 3.9], target: [0.5, 2.04, 0.7], fov: 62, exposure: -2.4 }
