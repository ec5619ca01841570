//! Meshes and materials as other programs really save them.
