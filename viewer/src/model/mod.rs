//! What the renderer draws: triangles on the GPU, and the textures that colour them.

mod deferred;
mod geometry;
mod occlusion_maps;
mod seams;
mod tangents;
mod texture;
mod untrimmed;
mod whole_photos;

use std::path::PathBuf;

use bakehouse_assets::image::Content;
use bakehouse_assets::mesh::{AlphaMode, Material, Mesh, Part};
use bakehouse_formats::points::Kernel;
use bakehouse_formats::sh::Lighting;
use bakehouse_formats::vt::{Region, Source};
use glam::{DMat4, DVec2, DVec3, Vec3};

use deferred::Deferred;
pub use geometry::{Geometry, Vertex};
pub use occlusion_maps::OcclusionMaps;
pub use texture::{ImageTexture, Reduction};
use untrimmed::Untrimmed;
use whole_photos::WholePhotos;

use crate::assets::Wake;
use crate::baked::{Lightmap, LightmapUvs, OwnLights, Probes, Sky};
use crate::camera::Bounds;
use crate::frusta::Frusta;
use crate::gpu::Gpu;
use crate::harmonics::Relightable;
use crate::measured::Measured;
use crate::points::Cloud;
use crate::render::Lines;
use crate::settings::Overlay;
use crate::stream::GainCells;
use crate::{DebugView, Settings, maps};

/// A mesh, or images alone if it has no batches.
#[derive(Default)]
pub struct Model {
    /// What to add to each position.
    pub origin: DVec3,
    pub batches: Vec<Batch>,
    pub sheets: Vec<Sheet>,
    /// Whether it is a room, to be seen from inside.
    pub is_interior: bool,
    /// Whether its vertex colours seem to be baked ambient occlusion.
    pub is_occlusion: bool,
    /// Whether they have such occlusion in them, alone or with a colour.
    pub has_vertex_occlusion: bool,
    /// What lights the vertices of its one batch.
    pub transfer: Option<Relightable>,
    /// The radiance of a lighting file, whose batch is a ball to show it on.
    pub lighting: Option<Lighting>,
    /// Set if the vertices of its one batch are points.
    pub cloud: Option<Cloud>,
    /// Set if its batches show these materials, one each.
    pub measured: Option<Measured>,
    /// Set if its points are those of a kernel.
    pub kernel: Option<Kernel>,
    /// Set if it is a file of cameras. It then has no batches.
    pub frusta: Option<Frusta>,
    /// The one in a mesh's file, or the file itself.
    pub lightmap: Option<Lightmap>,
    /// Whether its batches were given the UVs for one, where the mesh has those.
    pub takes_lightmap: bool,
    /// Those with UVs of their own, which their batches hold in place of a lightmap's.
    pub occlusion_maps: Vec<Lightmap>,
    pub lights: OwnLights,
    /// Set if its batches are balls, one for each of these.
    pub probes: Option<Probes>,
    pub sky: Option<Sky>,
    pub seams: Deferred<Lines>,
    pub untrimmed: Deferred<Untrimmed>,
    pub whole_photos: Deferred<WholePhotos>,
}

/// Triangles with one material and one texture.
pub struct Batch {
    pub geometry: Geometry,
    pub surface: Surface,
    /// An index into [`Model::sheets`].
    pub sheet: Option<usize>,
}

impl Batch {
    pub fn takes_lightmap(&self) -> bool {
        self.geometry.lightmap_uvs.is_some() && self.surface.occlusion_map.is_none()
    }
}

/// The part of a material that the viewer shows.
#[derive(Clone, Copy, Debug)]
pub struct Surface {
    pub color: [f32; 4],
    pub roughness: f32,
    pub metallic: f32,
    pub emissive: [f32; 3],
    pub alpha: AlphaMode,
    pub is_double_sided: bool,
    /// Whether the material says so.
    pub is_unlit: bool,
    /// Whether its colours seem to have their light in them already.
    pub is_scan: bool,
    /// Whether it is plain white, as a mesh with no material is.
    pub is_blank: bool,
    pub has_vertex_alpha: bool,
    /// An index into [`Model::occlusion_maps`].
    pub occlusion_map: Option<usize>,
}

/// One image: an ordinary texture, or a source in an atlas. A batch's UVs cover it from 0 to 1.
pub struct Sheet {
    /// Its files, at their full size.
    pub source: Source,
    pub provenance: Provenance,
    /// `None` for a source in the model's virtual texture.
    pub image: Option<ImageTexture>,
    pub region: Region,
    pub gains: Option<GainCells>,
    /// Whether an occlusion map went into it.
    pub has_occlusion: bool,
    /// Where it lies when the sheets are laid flat: from the top left, in any unit.
    pub corner: DVec2,
    pub size: DVec2,
}

/// Where a sheet's first image comes from.
#[derive(Clone)]
pub enum Provenance {
    File(PathBuf),
    /// The folder of the store, which knows the image by its name only.
    Store(PathBuf),
    /// The mesh's own file.
    Embedded,
}

impl Sheet {
    /// It has no place until [`Model::arrange_sheets`].
    pub fn of_image(source: Source, provenance: Provenance, image: ImageTexture) -> Self {
        let rect = bakehouse_formats::vt::Rect { x: 0, y: 0, size: image.size };
        let (region, size) = (Region::new(rect, source.wrap), image.size.as_dvec2());
        let image = Some(image);
        let (gains, corner) = (None, DVec2::ZERO);
        Self { source, provenance, image, region, gains, has_occlusion: false, corner, size }
    }

    /// Whether trimming has moved its pieces.
    pub fn is_trimmed(&self) -> bool {
        !self.source.pieces.is_empty()
    }

    /// From its whole image, which runs from 0 to 1, to the plane z = 0.
    pub fn flat_from_uv(&self) -> DMat4 {
        let down = DVec3::new(1.0, -1.0, 1.0);
        DMat4::from_translation(self.corner.extend(0.0) * down)
            * DMat4::from_scale(self.size.extend(1.0) * down)
    }
}

impl Surface {
    pub const MATTE: Self = Self {
        color: [1.0; 4],
        roughness: 1.0,
        metallic: 0.0,
        emissive: [0.0; 3],
        alpha: AlphaMode::Opaque,
        is_double_sided: false,
        is_unlit: false,
        is_scan: false,
        is_blank: false,
        has_vertex_alpha: false,
        occlusion_map: None,
    };

    /// `maps` are the flags of the layers that it has.
    fn new(mesh: &Mesh, part: &Part, maps: u32, occlusion_map: Option<usize>) -> Self {
        let Material { base_color, roughness, metallic, emissive, alpha, double_sided, .. } =
            mesh.materials[part.material];
        let unlit = mesh.materials[part.material].unlit;
        // These factors are meant to multiply a map, and there is none.
        let is_mapped = roughness == 1.0 && metallic == 1.0 && !maps::has_orm(maps);
        let is_plain = maps & !maps::COLOR == 0 && occlusion_map.is_none() && emissive == [0.0; 3];
        let (roughness, metallic) = if is_mapped { (0.55, 0.0) } else { (roughness, metallic) };
        let is_matte = roughness > 0.95 && metallic == 0.0;
        let is_painted = maps & maps::COLOR != 0 || !mesh.colors.is_empty();
        let is_scan = is_painted && is_plain && (is_matte || part.normals.is_empty());
        let is_blank = !unlit && !is_painted && base_color == [1.0; 4];
        let alpha_at =
            |position: &u32| mesh.colors.get(*position as usize).map_or(1.0, |color| color[3]);
        Self {
            color: base_color,
            roughness,
            metallic,
            emissive,
            alpha,
            is_double_sided: double_sided,
            is_unlit: unlit,
            is_scan,
            is_blank,
            occlusion_map,
            has_vertex_alpha: part
                .triangles
                .as_flattened()
                .iter()
                .any(|position| alpha_at(position) < 1.0),
        }
    }
}

/// Which sheet a triangle samples, and where.
pub type Mapping = (usize, [[f32; 2]; 3]);

impl Model {
    /// `mapping` is asked about each triangle, by the indices of its part and of itself.
    pub fn of_mesh(
        gpu: &Gpu,
        mesh: &Mesh,
        sheets: Vec<Sheet>,
        lightmap_uvs: Option<&LightmapUvs>,
        occlusion_maps: OcclusionMaps,
        mut mapping: impl FnMut(usize, usize) -> Option<Mapping>,
    ) -> Self {
        let mut builder = geometry::Builder::new(mesh);
        let mut batches = Vec::new();
        for (index, part) in mesh.parts.iter().enumerate() {
            let mut mapped: Vec<_> = (0..part.triangles.len())
                .map(|triangle| (triangle, mapping(index, triangle)))
                .collect();
            let sheet_of =
                |(_, mapping): &(usize, Option<Mapping>)| mapping.map(|(sheet, _)| sheet);
            mapped.sort_by_key(sheet_of);
            let maps = sheet_of(&mapped[0]).map_or(0, |sheet| maps::flags(&sheets[sheet].source));
            let (occlusion_map, occlusion_set) = occlusion_maps.of(index).unzip();
            let surface = Surface::new(mesh, part, maps, occlusion_map);
            let needs_tangents =
                maps & maps::flag(Content::Normal) != 0 && !part.normals.is_empty();
            let tangents =
                if needs_tangents { tangents::of_part(mesh, part, &mapped) } else { Vec::new() };
            let lightmap_uvs = match occlusion_set {
                Some(set) => part.uv_sets[set].as_slice(),
                None => lightmap_uvs.and_then(|it| it.of(mesh, part)).unwrap_or_default(),
            };
            let runs = mapped.chunk_by(|a, b| sheet_of(a) == sheet_of(b));
            for run in runs.flat_map(|run| run.chunks(geometry::MAX_TRIANGLES)) {
                // With no texture, the UVs are still of use to a measured material.
                let own = |triangle: usize| {
                    let corners = part.uv_sets.first().map(|set| set[triangle]);
                    corners.map_or([[0.0; 2]; 3], |corners| corners.map(|at| mesh.uvs[at as usize]))
                };
                let triangles = run.iter().map(|&(triangle, mapping)| {
                    (triangle, mapping.map_or_else(|| own(triangle), |(_, uvs)| uvs))
                });
                batches.push(Batch {
                    geometry: builder.build(gpu, part, (&tangents, lightmap_uvs), triangles),
                    surface,
                    sheet: sheet_of(&run[0]),
                });
            }
        }
        let mut model = Self { origin: mesh.origin.into(), batches, sheets, ..Self::default() };
        model.takes_lightmap = lightmap_uvs.is_some();
        model.occlusion_maps = occlusion_maps.maps;
        model.is_occlusion = crate::occlusion::is_baked(mesh);
        // One grey all over is a colour.
        model.has_vertex_occlusion =
            model.is_occlusion && mesh.colors.iter().any(|color| *color != mesh.colors[0]);
        let triangles = mesh.parts.iter().flat_map(|part| &part.triangles);
        let corners = triangles.map(|corners| corners.map(|at| mesh.positions[at as usize].into()));
        model.is_interior = model.bounds().is_some_and(|bounds| faces_inward(corners, &bounds));
        model
    }

    /// Starts to derive what `settings` show of it, unless that has been done.
    pub fn derive(&self, gpu: &Gpu, settings: &Settings, wake: &Wake) {
        if settings.shows(Overlay::Seams) && self.is_textured_mesh() {
            self.seams.start(wake, || seams::search(gpu, self));
        }
        if settings.debug == Some(DebugView::Masks) && self.sheets.iter().any(Sheet::is_trimmed) {
            self.untrimmed.start(wake, || untrimmed::build(gpu, self));
            self.whole_photos.start(wake, || whole_photos::load(gpu, self, settings));
        }
    }

    /// How many of those are under way.
    pub fn derivations(&self) -> usize {
        let each =
            [self.seams.is_running(), self.untrimmed.is_running(), self.whole_photos.is_running()];
        each.into_iter().map(usize::from).sum()
    }

    pub fn wait_for_derivations(&self) {
        self.seams.wait();
        self.untrimmed.wait();
        self.whole_photos.wait();
    }

    /// For each sheet.
    fn trimmed_sources(&self) -> Vec<Option<Source>> {
        self.sheets.iter().map(|it| it.is_trimmed().then(|| it.source.clone())).collect()
    }

    pub fn is_textured_mesh(&self) -> bool {
        self.batches.iter().any(|batch| batch.sheet.is_some())
    }

    /// Lays the sheets out as a contact sheet, each as large as fits in its cell.
    pub fn arrange_sheets(&mut self) {
        let count = self.sheets.len() as f64;
        let aspects = self.sheets.iter().map(|sheet| (sheet.size.x / sheet.size.y).ln());
        let cell = DVec2::new((aspects.sum::<f64>() / count).exp(), 1.0);
        let rows = (count * cell.x / 1.6).sqrt().round().clamp(1.0, count.max(1.0));
        let columns = (count / rows).ceil() as usize;
        for (index, sheet) in self.sheets.iter_mut().enumerate() {
            let place = DVec2::new((index % columns) as f64, (index / columns) as f64);
            sheet.size *= (cell / sheet.size).min_element();
            sheet.corner = place * (cell + 0.05) + (cell - sheet.size) / 2.0;
        }
    }

    /// Of the positions, without the origin.
    pub fn bounds(&self) -> Option<Bounds> {
        self.batches.iter().map(|batch| batch.geometry.bounds).reduce(Bounds::union)
    }

    /// Of the sheets laid flat.
    pub fn flat_bounds(&self) -> Option<Bounds> {
        let corners = |sheet: &Sheet| {
            [DVec3::ZERO, DVec3::ONE.with_z(0.0)]
                .map(|uv| sheet.flat_from_uv().transform_point3(uv))
        };
        Bounds::of(self.sheets.iter().flat_map(corners))
    }

    /// Of its triangles and its own textures.
    pub fn gpu_bytes(&self) -> u64 {
        let images = self.sheets.iter().filter_map(|sheet| Some(sheet.image.as_ref()?.bytes));
        self.batches.iter().map(|batch| batch.geometry.bytes()).chain(images).sum()
    }

    pub fn triangle_count(&self) -> usize {
        let batches = self.batches.iter().filter(|_| self.cloud.is_none());
        batches.map(|batch| batch.geometry.index_count as usize / 3).sum()
    }
}

/// Whether the surface faces its middle along every axis, as walls, a floor and a roof do. A
/// valley or a bowl does so along some only.
pub fn faces_inward(triangles: impl Iterator<Item = [Vec3; 3]>, bounds: &Bounds) -> bool {
    let triangles = triangles.map(|corners| corners.map(|corner| corner.as_dvec3()));
    let patch = |[a, b, c]: [DVec3; 3]| ((a + b + c) / 3.0, (b - a).cross(c - a));
    patches_face_inward(triangles.map(patch), bounds)
}

/// The same for patches: each a centre, and a normal whose length is in proportion to its area.
pub fn patches_face_inward(patches: impl Iterator<Item = (DVec3, DVec3)>, bounds: &Bounds) -> bool {
    let (mut inward, mut area) = (DVec3::ZERO, DVec3::ZERO);
    for (centre, normal) in patches {
        inward += normal * (bounds.centre() - centre);
        area += normal.abs();
    }
    // An empty box gives 1 along each axis, a solid one -1, and furniture something between.
    let enclosed = inward / (area * bounds.size() / 2.0);
    enclosed.cmpgt(DVec3::splat(0.25)).all()
}
