//! The options of `tileset`.

use clap::value_parser;

use crate::page::PageOptions;
use crate::place::PlaceOptions;

/// The options of `tileset`.
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// JPEG quality, from 1 to 100; above 95, colour keeps its full resolution
    #[arg(long, value_name = "N", default_value_t = 85, value_parser = value_parser!(u8).range(1..=100))]
    pub(crate) quality: u8,
    /// Whether the tiles take light [default: unlit for a scan]
    #[arg(long, value_name = "HOW")]
    pub(crate) shading: Option<Shading>,
    /// Use no glTF extension, for readers that know none. Tiles are larger, and lit
    #[arg(long)]
    pub(crate) plain: bool,
    /// About the most triangles in a tile
    #[arg(long, value_name = "N", default_value_t = 32_768, value_parser = value_parser!(u32).range(16..=1 << 20))]
    pub(crate) tile_triangles: u32,
    /// About the most texels in a tile, as the side of a square
    #[arg(long, value_name = "PX", default_value_t = 1024, value_parser = value_parser!(u32).range(64..=2048))]
    pub(crate) tile_size: u32,
    #[command(flatten)]
    pub(crate) place: PlaceOptions,
    #[command(flatten)]
    pub(crate) page: PageOptions,
}

/// How the tiles take light.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Shading {
    /// By their normals, roughness and metalness
    Lit,
    /// Not at all: the colours hold the light
    Unlit,
}

/// What a tile should hold.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub triangles: usize,
    /// Of a square of texels.
    pub side: u32,
}

impl Budget {
    /// Phones take no larger texture.
    pub const MAX_SIDE: u32 = 4096;

    pub fn texels(self) -> f64 {
        f64::from(self.side).powi(2)
    }
}

impl Options {
    pub(crate) fn budget(&self) -> Budget {
        Budget { triangles: self.tile_triangles as usize, side: self.tile_size }
    }
}
