//! The kinds of step that `init` writes, and the variables that they use.

/// A setting that several steps share, or that trades time for quality.
pub struct Variable {
    pub name: &'static str,
    pub about: &'static str,
    /// In the profile `preview`, as usual, and in the profile `final`.
    pub values: [&'static str; 3],
}

const fn variable(name: &'static str, values: [&'static str; 3], about: &'static str) -> Variable {
    Variable { name, about, values }
}

pub const VARIABLES: &[Variable] = &[
    variable("quality", ["70", "85", "95"], "JPEG quality of tiles, from 1 to 100"),
    variable("triangles", ["5000"; 3], "What a sculpt is cut down to"),
    variable("map-size", ["512", "1024", "2048"], "The side of a prop's baked maps"),
    variable("rays", ["16", "64", "256"], "Rays from each texel, for ambient occlusion"),
    variable("lightmap-size", ["512", "1024", "2048"], "The side of a lightmap"),
    variable(
        "large-lightmap-size",
        ["1024", "2048", "4096"],
        "The same, for a level with many triangles",
    ),
    variable("samples", ["16", "256", "1024"], "Rays from each texel of a lightmap"),
    variable("probe-samples", ["128", "1024", "4096"], "Rays from each probe"),
    variable("cube-size", ["32", "256", "512"], "The side of a cube of reflections"),
    variable("engine", ["three"; 3], "Whose conventions the light follows: three or bevy"),
    variable("lamp-size", ["128", "512", "1024"], "Width of a light texture"),
    variable("degree", ["2", "4", "8"], "Last band of spherical harmonics"),
    variable("points", ["2000", "20000", "200000"], "Points on each mesh"),
];

/// Why a step exists.
pub struct Purpose {
    /// Starts the name of each step, and is the folder for their outputs.
    pub name: &'static str,
    pub about: &'static str,
    pub tool: &'static str,
    /// The end of an output's name. That of a folder is `/`.
    pub suffix: &'static str,
    /// The keys that every such step has, as YAML.
    pub keys: &'static [&'static str],
    pub standing: Standing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// Its outputs are what the user is after.
    Product,
    /// Only the next step reads its outputs.
    Intermediate,
    /// It is written as a comment.
    Optional,
}

pub const MESH_FILES: &[&str] = &["obj", "gltf", "glb", "ply"];
pub const IMAGE_FILES: &[&str] = &["jpg", "jpeg", "png", "tif", "tiff", "tga", "bmp", "webp"];
pub const LAMP_FILES: &[&str] = &["ies", "ldt"];
pub const SKY_FILES: &[&str] = &["hdr", "exr"];
pub const MATERIAL_FILES: &[&str] = &["zip", "btf"];

const QUALITY: &str = r#"quality: "${quality}""#;
const MAP_SIZE: &str = r#"size: "${map-size}""#;
const RAYS: &str = r#"rays: "${rays}""#;
const SAMPLES: &str = r#"samples: "${samples}""#;
const PROBE_SAMPLES: &str = r#"samples: "${probe-samples}""#;
const ENGINE: &str = r#"preset: "${engine}""#;
const DEGREE: &str = r#"degree: "${degree}""#;

const fn product(
    [name, tool, suffix]: [&'static str; 3],
    keys: &'static [&'static str],
    about: &'static str,
) -> Purpose {
    Purpose { name, about, tool, suffix, keys, standing: Standing::Product }
}

impl Purpose {
    const fn intermediate(self) -> Self {
        Self { standing: Standing::Intermediate, ..self }
    }

    const fn optional(self) -> Self {
        Self { standing: Standing::Optional, ..self }
    }
}

pub const SCANS: Purpose = product(
    ["scans", "project", ".obj"],
    &[],
    "The scan, with its photos as textures. With `originals`, a copy of the photos, a retouch moves no seam.",
);
pub const MASKS: Purpose = product(
    ["masks", "mask", "/"],
    &[],
    "Which pixels of each photo the scan uses, for retouching.",
);
pub const STORES: Purpose = product(
    ["stores", "vt", ".vt"],
    &["trim: true", "level-seams: true", QUALITY],
    "Those pixels as a virtual texture, with the seams levelled. If the scan lies on its side, set `up`.",
);
pub const SITES: Purpose = product(
    ["sites", "tileset", "/"],
    &[QUALITY],
    "A site to upload as it is. `bakehouse serve` shows it here. Give it a `title` and a `credit`.",
);

pub const LOW: Purpose = product(
    ["low", "simplify", ".glb"],
    &[r#"triangles: "${triangles}""#, "ignore-uvs: true"],
    "The sculpt, cut down for a game.",
)
.intermediate();
pub const UVS: Purpose = product(
    ["uvs", "unwrap", ".glb"],
    &[MAP_SIZE],
    "UVs that can hold a bake. Textures keep the ones that they have.",
)
.intermediate();
pub const BAKED_PROPS: Purpose = product(
    ["props", "maps", ".glb"],
    &[MAP_SIZE, RAYS],
    "The prop, with the normals, occlusion and colours of its high mesh.",
);
pub const SHADED_PROPS: Purpose =
    product(["props", "ao", ".glb"], &[MAP_SIZE, RAYS], "The prop, with an occlusion map.");
pub const PACKED_PROPS: Purpose = product(
    ["props", "simplify", ".glb"],
    &[],
    "A prop that needs no bake, as one file. Lower `triangles` to cut it down.",
);
pub const TEXTURES: Purpose = product(
    ["textures", "texture", "/"],
    &[],
    "Each map of each prop, with mips and compressed for a GPU. `size` caps them.",
);
pub const LODS: Purpose = product(
    ["lods", "simplify", ".glb"],
    &["triangles: 100000", "lods: 2"],
    "Optional: each prop with two coarser levels of detail.",
)
.optional();
pub const TRANSFER: Purpose = product(
    ["transfer", "sh", ".prt"],
    &[DEGREE],
    "Optional, and slow: radiance transfer, to relight a prop by any environment.",
)
.optional();
pub const POINTS: Purpose = product(
    ["points", "points", ".ply"],
    &[r#"count: "${points}""#],
    "Optional: evenly spread points, for scattering and for indirect shadows.",
)
.optional();

pub const LIGHTMAP_UVS: Purpose = product(
    ["lightmap-uvs", "unwrap", ".glb"],
    &["uv-set: 1"],
    "A second UV set, for the lightmap. What lies outside a `focus` gets few texels.",
)
.intermediate();
pub const LEVELS: Purpose = product(
    ["levels", "lightmap", ".glb"],
    &[SAMPLES],
    "The level with its lightmap. The input holds its lights: place them there.",
);
pub const PROBES: Purpose = product(
    ["probes", "probes", ".ktx2"],
    &[PROBE_SAMPLES, ENGINE],
    "Light for the things that move in the level.",
);
pub const REFLECTIONS: Purpose = product(
    ["reflections", "ibl", "/"],
    &[r#"size: "${cube-size}""#, ENGINE],
    "What the level reflects, seen from `position`. Move that if it is inside something.",
);
pub const LIGHTMAPS: Purpose = product(
    ["lightmaps", "lightmap", ".ktx2"],
    &[SAMPLES, ENGINE],
    "Optional: the lightmap as a file of its own, as Bevy takes it. For Godot: .exr, and `preset: godot`.",
)
.optional();

pub const SKIES: Purpose = Purpose {
    name: "skies",
    about: "Each environment map, prefiltered for image-based lighting.",
    ..REFLECTIONS
};
pub const LIGHTING: Purpose = product(
    ["lighting", "sh", ".json"],
    &[DEGREE, "window: auto"],
    "Spherical harmonics of each environment map. The window keeps a sun from ringing.",
);
pub const LAMPS: Purpose = product(
    ["lamps", "light", ".exr"],
    &[r#"size: "${lamp-size}""#],
    "A light texture for each luminaire. `preset` picks the layout that an engine takes.",
);
pub const DIAGRAMS: Purpose =
    product(["diagrams", "light", ".svg"], &[], "Optional: the polar diagram of each luminaire.")
        .optional();
pub const MATERIALS: Purpose = product(
    ["materials", "btf", ".mlvq"],
    &[],
    "Measured materials, packed. `ratio` or `ssim` says how tightly.",
);
pub const IMAGES: Purpose = product(
    ["images", "texture", ".ktx2"],
    &[],
    "The images that no mesh uses, compressed for a GPU. `content` is a guess. If one tiles, set `wrap`.",
);
pub const SPARE_IMAGES: Purpose =
    Purpose { about: "Optional: the images that no mesh uses, compressed for a GPU.", ..IMAGES }
        .optional();
pub const LARGE_IMAGES: Purpose = product(
    ["large-images", "vt", ".vt"],
    &[QUALITY],
    "Virtual textures of the large images that no mesh uses. `layers` is a guess from a file's name.",
);
pub const ENLARGED: Purpose = product(
    ["enlarged", "upsample", ".png"],
    &[],
    "Optional, and slow: small images at twice their size.",
)
.optional();
