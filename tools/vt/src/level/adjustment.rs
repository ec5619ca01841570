//! All that levelling does to one texture: as the store keeps it, and applied to the texels.

use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use bakehouse_formats::vt::{Correction, Size, Texels};
use bakehouse_geometry::charts::{ChartMap, Run};
use bakehouse_imaging::dilate::{Connectivity, Lattice, NearestWhite, fill_from_nearest};
use bakehouse_tool::{Error, Result};
use glam::{IVec2, UVec2, Vec2, Vec4};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::field::Field;
use super::global::ChartGain;
use super::highlights::Highlights;
use super::local::Layers;
use super::probes::Probes;
use super::tone;
use crate::record;

/// The side of the squares in which fields are worked out.
const BLOCK: u32 = 64;
/// Cells of the lattice along the longer side of a photo, and at most along that of a page.
const PHOTO_CELLS: u32 = 32;
const PAGE_CELLS: u32 = 128;
/// Of a note, unpacked. None that was written here comes near it.
const MOST_BYTES: u64 = 1 << 31;

/// The form in a note.
#[derive(Default, Serialize, Deserialize)]
pub struct Packed {
    pub is_page: bool,
    /// Whether what lies between its charts is background, and no part of a photo.
    pub has_background: bool,
    pub vignetting: f32,
    pub patches: Vec<Layers>,
    /// The global gain of each chart in stops, and its patch.
    pub charts: Vec<([f32; 3], u32)>,
    /// For each row: the gap before each run, its length and its chart.
    pub rows: Vec<Vec<(u16, u16, u32)>>,
    pub probes: Probes,
    pub highlights: Highlights,
}

impl Packed {
    /// Takes the gain and the patch of each of the map's charts. Those that are alike become one.
    pub fn set_charts(&mut self, map: &ChartMap, charts: impl Iterator<Item = ([f32; 3], u32)>) {
        let mut known = HashMap::new();
        let number = |chart: ([f32; 3], u32)| {
            *known.entry((chart.0.map(f32::to_bits), chart.1)).or_insert_with(|| {
                self.charts.push(chart);
                self.charts.len() as u32 - 1
            })
        };
        let numbers: Vec<u32> = charts.map(number).collect();
        let row = |runs: &Vec<Run>| {
            let mut last = 0;
            let run = |Run { columns, chart }: &Run| {
                let gap = columns.start - std::mem::replace(&mut last, columns.end);
                (gap as u16, columns.len() as u16, numbers[*chart as usize])
            };
            runs.iter().map(run).collect()
        };
        self.rows = map.rows.iter().map(row).collect();
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let bytes = postcard::to_stdvec(self).map_err(Error::new)?;
        zstd::bulk::compress(&bytes, zstd::DEFAULT_COMPRESSION_LEVEL).map_err(Error::new)
    }
}

/// Whether most of what lies between a texture's charts is black or transparent.
pub fn is_blank_between(map: &ChartMap, texels: &Texels) -> bool {
    const ACROSS: u32 = 64;
    let Size { width, height } = texels.size;
    let places = (0..ACROSS * ACROSS)
        .map(|it| [it % ACROSS * width / ACROSS, it / ACROSS * height / ACROSS]);
    let vote = |[x, y]: [u32; 2]| {
        let value = texels.value(x, y);
        if value.w == 0.0 || value.truncate().max_element() < 1e-3 { 1 } else { -1 }
    };
    places.filter(|&place| map.chart_of(place).is_none()).map(vote).sum::<i32>() > 0
}

struct ChartAdjustment {
    global: ChartGain,
    /// Of gain and of offset.
    fields: Arc<[Field; 2]>,
}

pub struct Adjustment {
    size: Size,
    is_page: bool,
    pub has_background: bool,
    map: ChartMap,
    charts: Vec<ChartAdjustment>,
    highlights: Highlights,
    pub probes: Probes,
}

/// Texels of one row, one block and one chart.
struct Span {
    chart: u32,
    y: u32,
    columns: Range<u32>,
}

impl Adjustment {
    pub fn read(note: &[u8], size: Size) -> Result<Self> {
        let mut bytes = Vec::new();
        let read =
            zstd::Decoder::new(note).and_then(|it| it.take(MOST_BYTES).read_to_end(&mut bytes));
        let packed = read.ok().and_then(|_| postcard::from_bytes(&bytes).ok());
        packed.and_then(|packed| Self::unpack(packed, size)).ok_or_else(record::lost_note)
    }

    fn unpack(packed: Packed, size: Size) -> Option<Self> {
        let Packed {
            is_page,
            has_background,
            vignetting,
            patches,
            charts,
            rows,
            probes,
            highlights,
        } = packed;
        let fields =
            |it: &Layers| Some(Arc::new([Field::unpack(&it.gain)?, Field::unpack(&it.offset)?]));
        let patches: Vec<_> = patches.iter().map(fields).collect::<Option<_>>()?;
        let chart = |(stops, patch): (_, u32)| {
            let fields = Arc::clone(patches.get(patch as usize)?);
            Some(ChartAdjustment { global: ChartGain { stops, vignetting, size }, fields })
        };
        let charts: Vec<_> = charts.into_iter().map(chart).collect::<Option<_>>()?;
        let row = |runs: Vec<(u16, u16, u32)>| {
            let mut end = 0;
            let run = |(gap, length, chart): (u16, u16, u32)| {
                end += u32::from(gap) + u32::from(length);
                let is_valid = length > 0 && end <= size.width && (chart as usize) < charts.len();
                is_valid.then(|| Run { columns: end - u32::from(length)..end, chart })
            };
            runs.into_iter().map(run).collect()
        };
        let map = ChartMap { rows: rows.into_iter().map(row).collect::<Option<_>>()? };
        (map.rows.len() == size.height as usize && highlights.is_valid()).then_some(Self {
            size,
            is_page,
            has_background,
            map,
            charts,
            highlights,
            probes,
        })
    }

    /// A photo's texels between the charts are corrected as the nearest chart's, as far as `reach`.
    /// Those of a page become copies of the nearest chart's, so that its mips take in no background.
    pub fn apply(&self, texels: &mut Texels, reach: u32) {
        let used = self.map.mask(self.size);
        let nearest =
            (!self.has_background && !self.is_uniform(reach)).then(|| NearestWhite::new(&used));
        let (format, stride, range) = (texels.format, texels.stride(), tone::Range::of(texels));
        let bands = texels.data.par_chunks_mut(stride * BLOCK as usize).enumerate();
        bands.with_max_len(1).for_each(|(index, band)| {
            let top = index as u32 * BLOCK;
            let mut spans =
                self.spans(top..self.size.height.min(top + BLOCK), nearest.as_ref(), reach);
            let block = |span: &Span| (span.columns.start / BLOCK, span.chart);
            spans.sort_by_key(block);
            for spans in spans.chunk_by(|a, b| block(a) == block(b)) {
                let chart = &self.charts[spans[0].chart as usize];
                chart.correct(spans, range, &self.highlights, |span, change| {
                    let start = (span.y - top) as usize * stride
                        + span.columns.start as usize * format.bytes();
                    let values = &mut [Vec4::ZERO; BLOCK as usize][..span.columns.len()];
                    format.read(&band[start..], values);
                    change(values);
                    format.write(values, &mut band[start..]);
                });
            }
        });
        if self.has_background {
            fill_from_nearest(texels, &used);
        }
    }

    /// Whether every texel is corrected, and all as one chart.
    fn is_uniform(&self, reach: u32) -> bool {
        self.charts.len() == 1 && !self.has_background && reach == u32::MAX
    }

    fn spans(&self, rows: Range<u32>, nearest: Option<&NearestWhite>, reach: u32) -> Vec<Span> {
        let (mut spans, mut runs) = (Vec::new(), Vec::new());
        for y in rows {
            match self.is_uniform(reach) {
                true => runs = vec![Run { columns: 0..self.size.width, chart: 0 }],
                false => runs.clone_from(&self.map.rows[y as usize]),
            }
            if let Some(nearest) = nearest {
                nearest.for_row(y, reach, |columns, texel| {
                    let chart = self.map.chart_of(texel).unwrap_or(0);
                    match runs.last_mut() {
                        Some(last) if (last.chart, last.columns.end) == (chart, columns.start) => {
                            last.columns.end = columns.end;
                        }
                        _ => runs.push(Run { columns, chart }),
                    }
                });
            }
            for &Run { columns: Range { start, end }, chart } in &runs {
                spans.extend((start / BLOCK..end.div_ceil(BLOCK)).map(|block| Span {
                    chart,
                    y,
                    columns: start.max(block * BLOCK)..end.min((block + 1) * BLOCK),
                }));
            }
        }
        spans
    }

    /// The gains on a lattice, for readers of the store. It lacks the offsets.
    pub fn summary(&self) -> Option<Correction> {
        let (size, longer) = (self.size, self.size.width.max(self.size.height));
        let cells =
            if self.is_page { (longer / 8).clamp(PHOTO_CELLS, PAGE_CELLS) } else { PHOTO_CELLS };
        let along = |side: u32| (side * cells).div_ceil(longer) + 1;
        let nodes = Size::new(along(size.width), along(size.height));
        let step = size.as_vec2() / (nodes.as_vec2() - 1.0);

        // Each node takes the nearest chart within its cell, or else that of a neighbour.
        let mut owners = vec![(f32::INFINITY, 0); nodes.area() as usize];
        for (y, row) in self.map.rows.iter().enumerate() {
            let (down, node) = (y as f32 + 0.5, |at: f32, step: f32| (at / step + 0.5) as u32);
            for Run { columns, chart } in row {
                let [first, last] = [columns.start, columns.end - 1].map(|x| x as f32 + 0.5);
                for column in node(first, step.x)..=node(last, step.x) {
                    let node = UVec2::new(column, node(down, step.y));
                    let place = node.as_vec2() * step;
                    let gap = place.distance_squared(Vec2::new(place.x.clamp(first, last), down));
                    let owner = &mut owners[(node.y * nodes.width + node.x) as usize];
                    *owner = if gap < owner.0 { (gap, *chart) } else { *owner };
                }
            }
        }
        let is_known = owners.iter().map(|(gap, _)| gap.is_finite()).collect();
        Lattice { size: nodes, repeats: [false; 2] }.dilate(
            Connectivity::Eight,
            is_known,
            |ring, _| {
                ring.iter().for_each(|it| owners[it.to as usize] = owners[it.from as usize]);
            },
        );
        let stops = |(index, (_, chart)): (u32, (f32, u32))| {
            let place = UVec2::new(index % nodes.width, index / nodes.width).as_vec2() * step;
            let Some(chart) = self.charts.get(chart as usize) else { return [0.0; 3] };
            let local = chart.fields[0]
                .window(place.as_ivec2(), place.as_ivec2())
                .map_or(Vec4::ZERO, |it| it[0]);
            ((chart.global.at(place) + local) / tone::STOP).truncate().into()
        };
        Correction::new(nodes, (0..).zip(owners).map(stops))
    }
}

impl ChartAdjustment {
    /// `update` lends the linear values of a span to the change that it is given.
    fn correct(
        &self,
        spans: &[Span],
        range: tone::Range,
        highlights: &Highlights,
        mut update: impl FnMut(&Span, &dyn Fn(&mut [Vec4])),
    ) {
        let corner = |x: u32, y: u32| UVec2::new(x, y).as_ivec2();
        let first =
            spans.iter().map(|it| corner(it.columns.start, it.y)).fold(IVec2::MAX, IVec2::min);
        let last = spans.iter().map(|it| corner(it.columns.end - 1, it.y)).fold(first, IVec2::max);
        let windows = self.fields.each_ref().map(|field| field.window(first, last));
        for span in spans {
            let start = corner(span.columns.start, span.y);
            let index = ((start.y - first.y) * (last.x - first.x + 1) + start.x - first.x) as usize;
            let [gains, offsets] = windows.each_ref().map(|window| match window {
                Some(window) => &window[index..],
                None => &[Vec4::ZERO; BLOCK as usize][..],
            });
            update(span, &|values| {
                let mut place = start.as_vec2() + 0.5;
                for ((value, gain), offset) in values.iter_mut().zip(gains).zip(offsets) {
                    let tone = highlights.tone(*value, place);
                    let gained = tone * tone::exp(self.global.at(place) + gain);
                    let tone = tone::offset(range.spared(tone, gained), *offset);
                    *value = (tone * tone).with_w(value.w);
                    place.x += 1.0;
                }
            });
        }
    }
}
