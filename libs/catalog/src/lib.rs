//! Internal to Bakehouse, and can change in any release: one entry for each kind of file.
//!
//! An entry is a [`Kind`]. It says how a file is recognised, described, verified and drawn as a
//! thumbnail, and what the viewer and `init` take it for. `kinds` has the table of entries.

mod deep_zoom;
mod description;
mod kind;
mod kinds;
mod thumbnail;

pub use description::{BtfTool, Description};
pub use kind::{InitAs, Kind, ViewAs};
pub use kinds::folder::contents;
pub use kinds::store::is_store;
pub use kinds::tileset::{SiteFiles, is_site};
pub use thumbnail::{Blank, Drawn, Picture};
