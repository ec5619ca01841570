//! Builds and watches the graph of jobs in a pipeline.yaml.
//!
//! [`build`], [`clean`] and [`watch`] take the list of tools and know none by name. They print
//! nothing: they call a sink with [`Event`]s, always on the calling thread.
//!
//! `config` parses the file into steps, and `plan` expands the steps into jobs. `db` records each
//! job's last good run with its `manifest`. `engine` runs the stale jobs, and `sweep` removes
//! orphaned outputs. Outputs can also come from a shared `cache` or a `farm`.

mod cache;
mod config;
mod db;
mod engine;
mod farm;
mod location;
mod manifest;
mod openjd;
mod outline;
mod path_map;
mod plan;
mod report;
mod run;
mod serialized_report;
mod settings;
mod stop;
mod sweep;
mod watch;
mod watch_hooks;
mod work;

use std::path::Path;

use bakehouse_tool::Baker;

pub use cache::prune::{Pruned, prune_cache};
pub use cache::{CacheAddress, CacheSettings};
#[doc(hidden)]
pub use config::list_delimiter;
pub use config::scene::scene_text;
#[doc(hidden)]
pub use config::scene::scene_to_bake;
#[doc(hidden)]
pub use farm::FarmSettings;
#[doc(hidden)]
pub use farm::worker::work_on_farm;
#[doc(hidden)]
pub use openjd::open_job_template;
#[doc(hidden)]
pub use outline::{JobOutline, outline};
#[doc(hidden)]
pub use plan::pattern::is_ignored;
pub use report::{Event, Job, JobReport, Status, Summary};
#[doc(hidden)]
pub use settings::parse_size;
pub use settings::{Settings, Shard};
pub use stop::Stop;
pub use sweep::clean;
pub use watch::watch;

/// The default name of a pipeline file.
pub const FILE_NAME: &str = "pipeline.yaml";

/// Brings the outputs of the pipeline in `file` up to date.
///
/// Jobs hand work to rayon and wait for it, so call this from a thread outside its pool.
pub fn build(
    file: &Path,
    bakers: &[Baker],
    settings: &Settings,
    stop: &Stop,
    mut sink: impl FnMut(Event),
) -> Summary {
    let location = location::Location::of(file);
    engine::Session::new(location, bakers, settings, stop, &watch_hooks::NoWatcher, &mut sink)
        .build()
}
