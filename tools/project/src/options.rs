//! The options of `project`.

use std::path::PathBuf;

use bakehouse_assets::mesh::Up;
use bakehouse_tool::{UpOption, up_axis};

/// The options of [`crate::Project`].
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The cameras: a file or a folder from COLMAP, Metashape, RealityCapture, Meshroom, OpenSfM, VisualSFM, Bundler or OpenMVS, or a transforms.json
    #[arg(long, value_name = "PATH")]
    pub(crate) cameras: PathBuf,
    /// The folder of the photos [default: where the cameras say]
    #[arg(long, value_name = "DIR")]
    pub(crate) photos: Option<PathBuf>,
    /// A copy of the photos before retouching. The choice is made from these, so a retouch moves no seam
    #[arg(long, value_name = "DIR")]
    pub(crate) originals: Option<PathBuf>,
    /// Masks that are named as the photos are. What is black or transparent in one is not used
    #[arg(long, value_name = "DIR")]
    pub(crate) masks: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) up: UpOption,
    /// The axis that points up for the cameras, if the mesh was turned after it was made [default: as for the mesh]
    #[arg(long, value_name = "AXIS", value_parser = up_axis(), allow_hyphen_values = true, ignore_case = true)]
    pub(crate) cameras_up: Option<Up>,
    /// For these photos, also write their neighbours warped into their plane, as layers to retouch against
    #[arg(long, alias = "neighbors", value_name = "PHOTO,...", value_delimiter = ',')]
    pub(crate) neighbours: Vec<String>,
    /// Have a GLB file name the photos, as an OBJ file does, and not hold them
    #[arg(long)]
    pub(crate) link: bool,
}
