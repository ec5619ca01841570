//! The pipeline, driven through its public functions with toy tools.

mod builds;
mod caching;
mod cleaning;
#[cfg(unix)]
mod commands;
mod config;
mod converge;
mod order;
mod patterns;
mod project;
mod scheduling;
mod shards;
mod toys;
mod variables;
mod watching;
