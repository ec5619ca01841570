//! The real binary, driven in temporary folders.

mod ao;
mod btf;
mod build;
mod cache;
mod init;
mod job_template;
mod light;
mod materials;
mod points;
mod project;
mod report;
mod schema;
mod sh;
mod studio;
mod upsample;
mod usage;
#[cfg(feature = "viewer")]
mod view;
mod vt;
mod watch;
