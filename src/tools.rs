//! The one list of tools.

use bakehouse_tool::Baker;

pub const BAKERS: &[Baker] = &[
    Baker::of::<bakehouse_project::Project>(),
    Baker::of::<bakehouse_mask::Mask>(),
    Baker::of::<bakehouse_vt::Vt>(),
    Baker::of::<bakehouse_tileset::Tileset<false>>(),
    Baker::of::<bakehouse_simplify::Simplify>(),
    Baker::of::<bakehouse_light::Light>(),
    Baker::of::<bakehouse_unwrap::Unwrap>(),
    Baker::of::<bakehouse_maps::Maps>(),
    Baker::of::<bakehouse_occlusion::ao::Ao>(),
    Baker::of::<bakehouse_occlusion::sh::Sh>(),
    Baker::of::<bakehouse_lighting::Lightmap>(),
    Baker::of::<bakehouse_lighting::Probes>(),
    Baker::of::<bakehouse_lighting::Ibl>(),
    Baker::of::<bakehouse_points::Points>(),
    Baker::of::<bakehouse_btf::Btf>(),
    Baker::of::<bakehouse_upsample::Upsample>(),
    Baker::of::<bakehouse_texture::Texture>(),
];

/// For each tool that writes either a file or a folder, the version that writes the folder.
pub const TO_FOLDER: &[Baker] = &[
    Baker::of::<bakehouse_maps::MapsFolder>(),
    Baker::of::<bakehouse_tileset::Tileset<true>>(),
    Baker::of::<bakehouse_texture::TextureFolder>(),
];
