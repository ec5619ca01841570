//! The real binary, driven in temporary folders.

mod alike;
mod ao;
mod assimp_models;
mod btf;
mod build;
mod cache;
mod cameras;
mod catalog;
mod conventions;
mod frozen;
mod gltfpack;
#[cfg(target_os = "linux")]
mod hangs;
mod image_files;
mod init;
mod job_template;
mod light;
mod lighting;
mod lightmap;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod maps;
mod materials;
mod mesh_files;
mod outputs;
mod ownership;
mod points;
mod project;
mod projection;
mod report;
mod resaved;
mod round_trip;
mod schema;
mod serve;
mod sh;
mod simplify;
#[cfg(unix)]
mod slurm;
mod steps;
mod studio;
mod texture;
mod throttling;
mod tileset;
mod unwrap;
mod upright;
mod upsample;
mod usage;
#[cfg(feature = "viewer")]
mod view;
mod vt;
mod watch;
