//! The one list of tools.

use bakehouse_tool::Baker;

use crate::commands::export::Step;

pub const BAKERS: &[Baker] = &[
    Baker::of::<bakehouse_mask::Mask>(),
    Baker::of::<bakehouse_vt::Vt>(),
    Baker::of::<bakehouse_light::Light>(),
    Baker::of::<bakehouse_occlusion::ao::Ao>(),
    Baker::of::<bakehouse_occlusion::sh::Sh>(),
    Baker::of::<bakehouse_points::Points>(),
    Baker::of::<bakehouse_btf::Btf>(),
    Baker::of::<bakehouse_upsample::Upsample>(),
];

/// What a step of a pipeline can name: the tools, and `export` to a file or to a folder.
pub fn in_pipelines() -> Vec<Baker> {
    [BAKERS, &[Baker::of::<Step<false>>(), Baker::of::<Step<true>>()]].concat()
}
