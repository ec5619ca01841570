//! Internal to Bakehouse: the kernels for images.
