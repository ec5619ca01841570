//! What the viewer has done, in numbers.

use serde::Serialize;

use crate::Viewpoint;

/// The state of the viewer. Counts of tiles are sums over the virtual textures.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The name of the GPU.
    pub adapter: String,
    /// Where the picture was taken from.
    pub camera: Viewpoint,
    /// In stops: the one that was asked for, or that was found for baked light.
    pub exposure: f32,
    /// Triangles in the visible objects.
    pub triangles: usize,
    /// Cameras in the visible objects.
    pub cameras: usize,
    /// The edges between their charts; 0 until seams are shown.
    pub seam_edges: usize,
    /// Slots in the GPU cache.
    pub cache_tiles: usize,
    /// The size of the GPU cache and its page table.
    pub cache_bytes: u64,
    /// Decoded tiles in main memory.
    pub ram_bytes: usize,
    /// Tiles in the GPU cache.
    pub tiles_resident: usize,
    /// The finest level among them.
    pub finest_level: Option<u8>,
    /// Tiles that the view needs and that are on their way.
    pub tiles_pending: usize,
    /// Tiles sent to the GPU so far.
    pub tiles_uploaded: u64,
    /// Tiles that had to make room for others.
    pub tiles_evicted: u64,
    /// Tiles that a new generation made stale on the GPU.
    pub tiles_replaced: u64,
    /// Tiles decoded ahead of the camera.
    pub tiles_prefetched: u64,
    /// How many levels coarser than it should be the blurriest part is, for lack of cache.
    pub mip_bias: u8,
    /// Vertices in the visible transfers.
    pub relit_vertices: usize,
    /// How long it last took to light them.
    pub relight_ms: f64,
    /// The mean of the last band that each of them got.
    pub mean_band: f64,
    /// Sums over the tilesets, if there are any.
    pub tileset: Option<TilesetStatistics>,
}

/// The state of the tilesets.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct TilesetStatistics {
    /// All that they have.
    pub tiles: usize,
    /// Tiles that make up the model at present.
    pub shown: usize,
    /// The finest level among those. A leaf has level 0.
    pub finest_level: Option<u32>,
    /// Tiles on the GPU.
    pub resident: usize,
    /// The memory that those take.
    pub bytes: u64,
    /// Tiles that the view needs and that are on their way.
    pub pending: usize,
    /// Tiles sent to the GPU so far.
    pub loaded: u64,
    /// Tiles that had to make room for others.
    pub evicted: u64,
    /// The screen-space error in pixels, if it is above the limit for lack of memory.
    pub shortfall: Option<f64>,
}
