//! Chooses the lightmap's UVs: the mesh's own if they can hold a bake, and otherwise new ones.

use bakehouse_assets::image::Size;
use bakehouse_assets::mesh::{Mesh, Part};
use bakehouse_geometry::unwrap::Settings;
use bakehouse_geometry::uv::assign::{Corners, Triangles};
use bakehouse_geometry::uv::{self, TexelMap};
use bakehouse_tool::{Context, Error, Result};

use super::Options;

/// Exporters leave a few slivers on top of each other, so this share of the texels may overlap.
const TOLERATED: f64 = 0.002;
/// Overlap is a matter of the UVs, so it is measured at one size.
const CHECK_SIZE: Size = Size::new(512, 512);

pub struct Layout {
    pub uv_set: usize,
    pub is_new: bool,
    /// For each triangle.
    pub uvs: Vec<Corners>,
}

impl Layout {
    /// `mesh` has all the receivers, which are `objects` files.
    pub fn choose(
        mesh: &Mesh,
        objects: usize,
        options: &Options,
        context: &Context,
    ) -> Result<Self> {
        let all_have = |set: usize| mesh.parts.iter().all(|part| set < part.uv_sets.len());
        let own = |uv_set| Self {
            uv_set,
            is_new: false,
            uvs: Triangles::new(mesh, |_| true).uvs(mesh, uv_set),
        };
        let uv_set = options.uv_set.map_or(1, usize::from);
        let some_have = mesh.parts.iter().any(|part| uv_set < part.uv_sets.len());
        let takes_first = !options.unwrap && !some_have && options.uv_set.is_none() && all_have(0);
        if all_have(uv_set) && !options.unwrap {
            context.warn_of_unused(
                &[("padding", options.padding != 2)],
                "without `unwrap`, as the mesh has lightmap UVs",
            );
            return match fault(mesh, uv_set, context)? {
                None => Ok(own(uv_set)),
                Some(fault) => Err(Error::new(format!("the lightmap UVs, set {uv_set}, {fault}")).with_help(format!(
                    "each surface needs a place of its own: pass --unwrap for new UVs, or choose another set \
                     with --uv-set{}",
                    if objects > 1 { ", or bake one object at a time with --object" } else { "" }
                ))),
            };
        } else if some_have && !options.unwrap {
            context.warn(format!(
                "only some triangles have UV set {uv_set}, so all get new lightmap UVs"
            ));
        } else if takes_first && fault(mesh, 0, context)?.is_none() {
            return Ok(own(0));
        }
        let settings =
            Settings { size: options.size, padding: options.padding, ..Settings::default() };
        let progress = |done| context.progress(done / 10, 1000);
        let atlas = Triangles::new(mesh, |_| true).unwrap(mesh, &[], &settings, &progress);
        let atlas = atlas.map_err(|error| match error.help() {
            Some(_) => error.with_help("raise `size`, or lower `padding`"),
            None => error,
        })?;
        if atlas.coverage < 0.2 && atlas.charts > 100 {
            let (charts, share) = (atlas.charts, 100.0 * atlas.coverage);
            context.warn(format!(
                "{charts} charts cover only {share:.0}% of the lightmap; raise `size`"
            ));
        }
        Ok(Self { uv_set, is_new: true, uvs: atlas.uvs })
    }

    /// The triangles of `mesh` in one part, with these UVs as its only set.
    pub fn applied(&self, mesh: &Mesh) -> Mesh {
        let (mut laid, mut part) = (Mesh::default(), Part::default());
        part.triangles = mesh.parts.iter().flat_map(|it| &it.triangles).copied().collect();
        part.uv_sets =
            vec![(0..self.uvs.len() as u32).map(|it| [0, 1, 2].map(|c| 3 * it + c)).collect()];
        (laid.positions, laid.parts) = (mesh.positions.clone(), vec![part]);
        laid.uvs = self.uvs.as_flattened().to_vec();
        laid
    }
}

/// Why a set cannot hold a lightmap, to follow "the UVs".
fn fault(mesh: &Mesh, uv_set: usize, context: &Context) -> Result<Option<String>> {
    let parts = Vec::from_iter(0..mesh.parts.len());
    let used = mesh.parts.iter().flat_map(|part| part.uv_sets[uv_set].as_flattened());
    if used.flat_map(|&it| mesh.uvs[it as usize]).any(|it| !(-0.001..=1.001).contains(&it)) {
        return Ok(Some("leave the square from 0 to 1, so they repeat and overlap".into()));
    }
    let map = TexelMap::new(mesh, &parts, uv_set, None, CHECK_SIZE, &|| context.check_cancelled())?;
    let covered = (0..CHECK_SIZE.area() as usize).filter(|&it| map.is_covered(it)).count();
    let share = map.overlap() as f64 / covered.max(1) as f64;
    if share > TOLERATED {
        return Ok(Some(format!("overlap on {:.1}% of their area", 100.0 * share)));
    }
    let fault = uv::faults(mesh, &parts, uv_set, true).into_iter().next();
    if share > 0.0 && fault.is_none() {
        context.warn(format!(
            "the lightmap UVs overlap on {:.3}% of their area, which shows one triangle's light",
            100.0 * share
        ));
    }
    Ok(fault)
}
