//! Internal to Bakehouse: the kernels for meshes and UV space.
