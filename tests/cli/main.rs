//! The real binary, driven in temporary folders.

mod ao;
mod btf;
mod build;
mod init;
mod light;
mod materials;
mod points;
mod project;
mod report;
mod schema;
mod sh;
mod upsample;
mod usage;
#[cfg(feature = "viewer")]
mod view;
mod vt;
mod watch;
