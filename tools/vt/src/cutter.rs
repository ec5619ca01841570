//! Takes one layer of one source from its files to its tiles.

use std::sync::{Mutex, PoisonError};

use bakehouse_assets::mesh::MeshImage;
use bakehouse_formats::vt::{Codec, Content, Precision, Texels};
use bakehouse_imaging::material::flatten_bump_map;
use bakehouse_tool::{Context, Error, Result};

use crate::encode::{Batch, Tiling};
use crate::fine::{Pyramid, Shape};
use crate::plan::{Planned, PlannedLayer};
use crate::record::{self, BakedImage, BakedLayer};
use crate::survey::{Input, Map};
use crate::{level, trim};

pub struct Cutter<'a> {
    pub input: &'a Input<'a>,
    pub embedded: &'a [MeshImage],
    /// For each layer.
    pub tilings: &'a [Tiling<'a>],
    pub precision: Precision,
    pub read_note: &'a (dyn Fn(u128) -> Result<Option<Vec<u8>>> + Sync),
    pub context: &'a Context<'a>,
    pub spare: Mutex<Vec<Pyramid>>,
}

/// All that one layer of one source adds to the store.
pub struct Cut {
    pub baked: BakedLayer,
    pub batches: Vec<Batch>,
    pub notes: Vec<(u128, Vec<u8>)>,
}

impl Cutter<'_> {
    pub fn cut(&self, planned: &Planned, layer: &PlannedLayer) -> Result<Cut> {
        let (Planned { source, placed, cell, .. }, tiling) =
            (planned, self.tilings[usize::from(layer.layer)].of_source(planned.placed.full_size));
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let mut pyramid = spare().pop().unwrap_or_default();
        let (mut images, mut warnings) = (Vec::new(), Vec::new());
        let mut texels =
            self.compose(planned, tiling, pyramid.take_base(), &mut images, &mut warnings)?;
        if let Some(correction) =
            placed.correction.as_ref().filter(|_| tiling.content == Content::Color)
        {
            level::apply(correction, &mut texels);
        }
        let has_alpha = texels.format.has_alpha;
        let precision = texels.format.precision.min(self.precision);
        texels = texels.converted(precision, has_alpha);
        let used = planned.usage.as_ref().map(|(digest, _)| {
            trim::read_note(
                &(self.read_note)(record::usage_note(*digest))?.unwrap_or_default(),
                cell.size,
            )
        });
        let used = used.transpose()?;
        if let Some(used) = &used {
            texels = trim::apply(texels, placed, source.wrap, used);
        }

        let format = texels.format;
        if let Codec::Blocks(blocks) = tiling.codec
            && format.has_alpha
            && !blocks.has_alpha()
        {
            let cause = format!(
                "{} has transparency, which {} cannot hold",
                source.name(),
                tiling.codec.name()
            );
            return Err(Error::new(cause).with_help(
                "use --codec bc7, with --eight-bit if a source has a high range; or --codec png",
            ));
        }
        self.context.check_cancelled()?;
        let cutoff = source.tuning.cutoff().filter(|_| format.has_alpha);
        let shape = Shape { cell, wrap: placed.wrap, cutoff, used: used.as_ref() };
        let batches = pyramid.cut(texels, shape, tiling)?;
        let notes = record::mip_notes(cell, layer.layer, tiling.grid.tile());
        let notes = notes.map(|(id, level)| (id, pyramid.mip(level).data.clone())).collect();
        spare().push(pyramid);
        let baked =
            BakedLayer { layer: layer.layer, format, recipe: layer.recipe, images, warnings };
        Ok(Cut { baked, batches, notes })
    }

    /// The layer at the source's full size.
    fn compose(
        &self,
        Planned { source, placed, .. }: &Planned,
        Tiling { content, codec, .. }: Tiling,
        mut spare: Vec<u8>,
        images: &mut Vec<BakedImage>,
        warnings: &mut Vec<String>,
    ) -> Result<Texels> {
        let maps = source.maps.iter().filter(|map| map.content == content);
        let maps: Vec<_> = maps.map(|map| (map.role, Image(map))).collect();
        source.tuning.compose(&maps, placed.full_size, source.wrap, |Image(map)| {
            self.context.check_cancelled()?;
            let planned = placed.maps.iter().find(|known| known.path == map.name).map(|it| it.size);
            let (texels, digest) = self.input.decode(map, planned, self.embedded, std::mem::take(&mut spare), warnings)?;
            let (name, size, precision) = (map.name.clone(), texels.size, texels.format.precision);
            let (texels, was_bump_map) = flatten_bump_map(texels);
            if was_bump_map {
                warnings.push(format!("{name} is grey, so it holds heights and not normals: it is left flat"));
            }
            if matches!(codec, Codec::Blocks(blocks) if blocks.precision() < precision.min(self.precision)) {
                warnings.push(format!("{name} is reduced to the 8 bits of {}", codec.name()));
            }
            images.push(BakedImage { name, digest, size, has_floats: precision == Precision::F16 });
            Ok(texels)
        })
    }
}

/// Maps are equal when they are one image, whatever their roles.
struct Image<'a>(&'a Map);

impl PartialEq for Image<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.name == other.0.name
    }
}
