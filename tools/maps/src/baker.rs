//! One job: sets the meshes up, bakes each texture set, and says how it went.

use std::collections::BTreeMap;
use std::path::Path;

use bakehouse_assets::image::{Channels, Depth};
use bakehouse_assets::mesh::Mesh;
use bakehouse_assets::paths;
use bakehouse_tool::{Context, Error, Report, Result};
use glam::{DVec3, Vec3};
use serde_json::{Value, json};

use crate::bake::{self, Outcome, SetBake};
use crate::cage::Cage;
use crate::high::{self, High, HighFile};
use crate::kind::MapKind;
use crate::layer::{Encoding, Layer};
use crate::layout::{self, TextureSet};
use crate::low::Low;
use crate::names::Pairs;
use crate::options::{Bits, Options};
use crate::paint::{self, Paint};
use crate::projection::Projection;
use crate::texel::Shader;

/// More than this share of the texels is worth a warning, if they miss or find a back or overlap.
const MANY: f64 = 0.02;
/// The share of the texels whose curvature is within the range. A few spikes would leave the rest grey.
const CURVATURE_HELD: f64 = 0.99;

pub struct Baker<'a> {
    input: &'a Path,
    options: &'a Options,
    context: &'a Context<'a>,
    pub projection: Projection,
    shader: Shader,
    /// In order, each once.
    pub maps: Vec<MapKind>,
    /// Whether the colour has alpha.
    pub has_alpha: bool,
    /// The emitted light that is white in a PNG file.
    pub emissive_range: f32,
    matched_parts: usize,
}

/// Counts of the texels whose centres lie on the low mesh.
#[derive(Default)]
struct Tally {
    sets: usize,
    texels: usize,
    missed: usize,
    backs: usize,
    overlap: usize,
    /// With those beside the mesh.
    hits: usize,
    used: usize,
}

impl<'a> Baker<'a> {
    pub fn new(
        input: &'a Path,
        low: Mesh,
        cage: Option<&Cage>,
        options: &'a Options,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        let is_glb = paths::extension(context.output()) == "glb";
        let HighFile { mesh: high, path, store } = HighFile::load(options, context)?;
        let mut maps = options.maps.clone();
        if maps.is_empty() {
            maps = vec![MapKind::Normal, MapKind::Ao];
            maps.extend(paint::varying_maps(&high, store.as_ref()));
        }
        // glTF has one map for the two.
        let pair = [MapKind::Roughness, MapKind::Metallic];
        if is_glb && pair.iter().any(|map| maps.contains(map)) {
            maps.extend(pair);
        }
        maps.sort_unstable();
        maps.dedup();
        warn_of_unused(&maps, options, context);
        if maps.contains(&MapKind::Normal) {
            warn_of_absent_normals(&low, options, context);
        }

        let pairs = Pairs::of(&low, &high, options.ignore_names);
        pairs.warnings.iter().for_each(|warning| context.warn(warning));
        let low = Low::new(low, high.origin, &pairs.low, cage, is_glb, options);
        context.check_cancelled()?;
        let projection =
            Projection::new(low, High::new(high, &pairs.high), input, options, context)?;
        let high = &projection.high;
        let paint = Paint::new(&high.mesh, &path, store, &maps, context)?;
        let has_alpha = paint.has_alpha(&high.mesh);
        let shader = Shader::new(high, paint, &path, &maps, options, context)?;
        let emissive_range =
            high.mesh.materials.iter().flat_map(|it| it.emissive).fold(1.0, f32::max);
        let matched_parts = pairs.count;
        Ok(Self {
            input,
            options,
            context,
            projection,
            shader,
            maps,
            has_alpha,
            emissive_range,
            matched_parts,
        })
    }

    /// Hands each set's layers to `take`. Those whose range all sets share come at the end.
    pub fn run(
        &self,
        is_udim: bool,
        take: &mut dyn FnMut(&TextureSet, &[Layer]) -> Result<()>,
    ) -> Result<Report> {
        let Self { options, context, projection, shader, .. } = self;
        let (mut tally, mut waiting) = (Tally::default(), Vec::new());
        let mut magnitudes = BTreeMap::<MapKind, Vec<f32>>::new();
        layout::for_each_set(&projection.low.mesh, is_udim, options, context, |set, charts| {
            let new = |&map: &MapKind| Layer::new(map, options.size, self.encoding(map));
            let mut layers = Vec::from_iter(self.maps.iter().map(new));
            let outcomes = SetBake { projection, shader, charts: &charts, options }
                .fill(&mut layers, context)?;
            tally.add(&outcomes, &charts);
            drop(charts);
            bake::dilate(&mut layers, &outcomes, options.size, set.repeats, options);
            let (ranged, ready): (Vec<_>, Vec<_>) = layers
                .into_iter()
                .partition(|it| it.kind.is_ranged() && options.bits != Some(Bits::Float));
            for layer in &ranged {
                let hits = layer.floats().zip(&outcomes).filter(|(_, outcome)| outcome.is_hit());
                magnitudes
                    .entry(layer.kind)
                    .or_default()
                    .extend(hits.map(|(value, _)| value.abs()));
            }
            take(&set, &ready)?;
            waiting.push((set, ranged));
            Ok(())
        })?;
        self.judge(&tally)?;
        let ranges = BTreeMap::from_iter(
            magnitudes.into_iter().map(|(map, all)| (map, self.range(map, all))),
        );
        for (set, layers) in waiting {
            let encoded = |layer: Layer| {
                let [black, white] = ranges[&layer.kind].map(Vec3::splat);
                let encoding = Encoding::plain(Channels::Grey, self.depth(layer.kind));
                layer.encoded(encoding.spanning(black, white))
            };
            take(&set, &Vec::from_iter(layers.into_iter().map(encoded)))?;
        }
        Ok(self.report(&tally, &ranges))
    }

    fn depth(&self, map: MapKind) -> Depth {
        match (self.options.bits, map) {
            (Some(Bits::Float), _) => Depth::F32,
            (Some(Bits::Sixteen), _) | (None, MapKind::Height | MapKind::Position) => Depth::U16,
            (Some(Bits::Eight) | None, _) => Depth::U8,
        }
    }

    /// A map whose range is still unknown is held as floats.
    fn encoding(&self, map: MapKind) -> Encoding {
        let channels = if map.is_vector() { Channels::Rgb } else { Channels::Grey };
        let depth = if map.is_ranged() { Depth::F32 } else { self.depth(map) };
        let plain =
            Encoding::plain(channels.with_alpha(map == MapKind::Color && self.has_alpha), depth);
        match map {
            MapKind::Normal | MapKind::ObjectNormal => plain.spanning(Vec3::NEG_ONE, Vec3::ONE),
            _ if depth == Depth::F32 => plain,
            MapKind::Position => {
                let [least, most] = high::bounds(&self.projection.high.mesh);
                plain.spanning(least, most)
            }
            MapKind::Color => Encoding { is_srgb: true, ..plain },
            MapKind::Emissive => {
                Encoding { is_srgb: true, scale: Vec3::splat(self.emissive_range.recip()), ..plain }
            }
            _ => plain,
        }
    }

    /// What black and white stand for, given the magnitude at every texel.
    fn range(&self, map: MapKind, mut magnitudes: Vec<f32>) -> [f32; 2] {
        let Options { height_range, curvature_range, ao_distance, .. } = *self.options;
        let greatest = magnitudes.iter().copied().fold(0.0, f32::max);
        let [least, most] = high::bounds(&self.projection.high.mesh);
        // With no floor, a flat mesh would have its rounding errors stretched from black to white.
        let diagonal = least.distance(most);
        let white = match map {
            MapKind::Thickness => return [0.0, ao_distance.unwrap_or(greatest)],
            MapKind::Height => height_range.unwrap_or(greatest.max(1e-4 * diagonal)),
            _ => curvature_range.unwrap_or_else(|| {
                let held = (magnitudes.len() as f64 * CURVATURE_HELD) as usize;
                magnitudes.select_nth_unstable_by(held, f32::total_cmp).1.max(0.1 / diagonal)
            }),
        };
        if map == MapKind::Height && greatest > white {
            self.context.warn(format!("heights of up to {greatest} are cut off at `height-range`"));
        }
        [-white, white]
    }

    fn judge(&self, tally: &Tally) -> Result<()> {
        let Self { context, options, projection, .. } = self;
        let remedy = match (&options.cage, options.distance) {
            (Some(_), _) => "see that the cage encloses the high mesh".to_owned(),
            (None, Some(given)) if given < projection.measured => {
                format!("raise `distance` to about {:.3}, or leave it out", projection.measured)
            }
            _ => "see that the meshes line up, or give a longer `distance` or a `cage`".to_owned(),
        };
        if tally.used == 0 {
            let error = Error::new("no triangle of the low mesh has a place in the maps");
            return Err(error.in_file(self.input).with_help("unwrap it again: bakehouse unwrap"));
        } else if tally.hits == 0 {
            let error =
                Error::new("every ray missed, as the low mesh is too far from the high mesh");
            return Err(error.in_file(self.input).with_help(remedy));
        }
        let many =
            |count| Some(100.0 * tally.share(count)).filter(|percent| *percent > 100.0 * MANY);
        if let Some(percent) = many(tally.missed) {
            context.warn(format!(
                "{percent:.0}% of the rays missed the high mesh; {remedy}. The map `misses` shows where"
            ));
        }
        if let Some(percent) = many(tally.backs) {
            context.warn(format!(
                "{percent:.0}% of the rays found only the back of a triangle, and took it for the \
                 front; the high mesh may have flipped normals"
            ));
        }
        if let Some(percent) = many(tally.overlap) {
            context.warn(format!(
                "the UVs overlap on {percent:.0}% of the texels, which show only the first triangle \
                 there; that is right only for parts that are copies or mirror images"
            ));
        }
        Ok(())
    }

    fn report(&self, tally: &Tally, ranges: &BTreeMap<MapKind, [f32; 2]>) -> Report {
        let (Self { options, projection, maps, .. }, missed) = (self, tally.share(tally.missed));
        let mut ranges: serde_json::Map<_, _> =
            ranges.iter().map(|(map, range)| (map.name().to_owned(), json!(range))).collect();
        let is_scaled = |map| maps.contains(&map) && options.bits != Some(Bits::Float);
        if is_scaled(MapKind::Position) {
            let mesh = &projection.high.mesh;
            let corners =
                high::bounds(mesh).map(|it| (it.as_dvec3() + DVec3::from(mesh.origin)).to_array());
            ranges.insert("position".to_owned(), json!(corners));
        }
        if is_scaled(MapKind::Emissive) {
            ranges.insert("emissive".to_owned(), json!([0.0, self.emissive_range]));
        }
        let color = |(name, [r, g, b]): &(String, [u8; 3])| json!({ "name": name, "color": format!("#{r:02x}{g:02x}{b:02x}") });
        let names = Vec::from_iter(maps.iter().map(|map| map.name()));
        let sets = if tally.sets > 1 { format!(" in {} sets", tally.sets) } else { String::new() };
        let (size, list, percent) = (options.size, names.join(", "), 100.0 * missed);
        // A single number was an `f32`, and has no more digits than that.
        let shown =
            |it: &Value| it.as_f64().map_or_else(|| it.to_string(), |it| (it as f32).to_string());
        let details = ranges.iter().map(|(map, it)| {
            format!("{map}: black is {}, and white {}", shown(&it[0]), shown(&it[1]))
        });
        let details = details.collect();
        let mut report = Report::new(
            format!("{list} at {size}{sets}; {percent:.1}% of the rays missed"),
            json!({
                "maps": names, "width": size.width, "height": size.height, "sets": tally.sets,
                "texels": tally.texels, "overlapping_texels": tally.overlap, "missed": missed,
                "distance": projection.distance, "matched_parts": self.matched_parts,
                "ranges": ranges, "ids": Value::from_iter(self.shader.legend.iter().map(color)),
            }),
        );
        report.details = details;
        report
    }
}

impl Tally {
    fn add(&mut self, outcomes: &[Outcome], charts: &bakehouse_geometry::uv::TexelMap) {
        self.sets += 1;
        self.overlap += charts.overlap();
        for (texel, &outcome) in outcomes.iter().enumerate() {
            let is_covered = charts.is_covered(texel);
            self.used += usize::from(outcome != Outcome::Unused);
            self.hits += usize::from(outcome.is_hit());
            self.texels += usize::from(is_covered);
            self.missed += usize::from(is_covered && outcome == Outcome::Missed);
            self.backs += usize::from(is_covered && outcome == Outcome::Back);
        }
    }

    fn share(&self, count: usize) -> f64 {
        count as f64 / self.texels.max(1) as f64
    }
}

fn warn_of_unused(maps: &[MapKind], options: &Options, context: &Context) {
    let is_float = options.bits == Some(Bits::Float);
    let lacks = |map| !maps.contains(&map);
    let ranges = [
        ("height-range", options.height_range.is_some() && (is_float || lacks(MapKind::Height))),
        (
            "curvature-range",
            options.curvature_range.is_some() && (is_float || lacks(MapKind::Curvature)),
        ),
    ];
    context.warn_of_unused(&ranges, "without its map, or with 32 bits");
    let is_lost = options.ao_distance.is_some() && lacks(MapKind::Ao) && lacks(MapKind::Thickness);
    context.warn_of_unused(&[("ao-distance", is_lost)], "without the map ao or thickness");
}

/// A normal map is right only with the normals that it was baked for.
fn warn_of_absent_normals(low: &Mesh, options: &Options, context: &Context) {
    let mut parts = low.parts.iter().filter(|part| options.uv_set < part.uv_sets.len());
    if parts.any(|part| part.normals.is_empty() && !part.is_flat) {
        context.warn(
            "the low mesh has no normals, so the normal map is for smooth ones; a .glb output \
             would have them in it",
        );
    }
}
