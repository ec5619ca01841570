//! The list of targets. Each module has the seeds of a format, and what is done with an input.

mod btf;
mod cameras;
mod exported;
mod gltf;
mod image;
mod level;
mod light;
mod mesh;
mod mlvq;
mod notes;
mod obj;
mod photometry;
mod pipeline;
mod ply;
mod points;
mod scene;
mod sh;
mod store;
mod tileset;
mod tokens;

use bakehouse_tool::Result;

#[derive(Clone, Copy)]
pub struct Target {
    pub name: &'static str,
    /// Small inputs that `read` accepts.
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// Parses an input and uses the result. An error is no fault; a panic is.
    pub read: fn(&[u8]) -> Result<()>,
}

macro_rules! targets {
    ($($name:ident),*) => {
        [$(Target { name: stringify!($name), seeds: $name::seeds, read: $name::read }),*]
    };
}

pub const TARGETS: [Target; 19] = targets![
    btf, cameras, exported, gltf, image, level, light, mlvq, notes, obj, photometry, pipeline, ply,
    points, scene, sh, store, tileset, tokens
];
