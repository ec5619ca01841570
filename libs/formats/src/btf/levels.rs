//! The levels that a file holds as factors, unpacked, and their place in the shader's buffer.

use bakehouse_assets::image::Size;

use super::factors::{Coded, Factors, Levels};
use super::{Description, Dome, MAX_BYTES};
use crate::Result;

pub(super) struct Unpacked {
    pub dome: Dome,
    /// Of level 0, unless that is in codebooks, and of the mips.
    pub sets: [Option<Factors>; 2],
    /// For each material, every level from 0.
    pub materials: Vec<Vec<Place>>,
}

/// Where the texels of one level are.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub size: Size,
    pub first_texel: usize,
}

impl Unpacked {
    pub fn new(description: &Description, coded: [Option<Coded>; 2]) -> Result<Self> {
        let (dome, mut room) = (Dome::of(description), MAX_BYTES);
        let (mut sets, mut materials) = ([None, None], vec![Vec::new(); description.samples.len()]);
        for ((set, coded), which) in sets.iter_mut().zip(coded).zip([Levels::Full, Levels::Mips]) {
            let (levels, mut first_texel) = (which.of(description), 0usize);
            for level in levels.iter().filter(|_| coded.is_some() || which == Levels::Full) {
                materials[level.material].push(Place { size: level.size, first_texel });
                first_texel = first_texel.saturating_add(level.size.area() as usize);
            }
            if let Some(coded) = coded {
                let factors = set.insert(Factors::decode(&coded, &levels, &dome, room)?);
                room = room.saturating_sub(4 * factors.words() as u64);
            }
        }
        Ok(Self { dome, sets, materials })
    }

    /// The factors of a level, unless it is in codebooks.
    #[inline(always)]
    pub fn set(&self, level: usize) -> Option<&Factors> {
        self.sets[level.min(1)].as_ref()
    }

    /// The words that the sets add after [`Self::append_directory`].
    pub fn set_words(&self) -> usize {
        self.sets.iter().flatten().map(Factors::words).sum()
    }

    /// Appends the places of the two triangulations, the numbers of views and of lights, the
    /// places of the two sets, and the place of each material's list of its levels' first texels.
    /// Then follow those lists and the triangulations. The sets have to come next.
    pub fn append_directory(&self, words: &mut Vec<u32>) {
        let (Dome { views, lights }, start) = (&self.dome, words.len());
        words.extend([0, 0, views.directions.len() as u32, lights.directions.len() as u32]);
        words.resize(start + 6 + self.materials.len(), 0);
        for (number, levels) in self.materials.iter().enumerate() {
            words[start + 6 + number] = words.len() as u32;
            words.extend(levels.iter().map(|place| place.first_texel as u32));
        }
        for (number, triangulation) in [views, lights].into_iter().enumerate() {
            words[start + number] = words.len() as u32;
            triangulation.append_to(words);
        }
        words[start + 4] = words.len() as u32;
        words[start + 5] = (words.len() + self.set(0).map_or(0, Factors::words)) as u32;
    }
}
