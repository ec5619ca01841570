//! Takes the triangles of a mesh to the unwrapper, and puts their new UVs into a glTF `document`, or
//! else into the `flat` mesh.

pub mod document;
pub mod flat;
mod triangles;

pub use triangles::Triangles;

/// The UVs of a triangle's corners.
pub type Corners = [[f32; 2]; 3];
