//! Turns a material with a UDIM set into one ordinary material for each tile that its faces lie in.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::{ImageData, Material, Mesh, MeshImage, Part, Texture, Wrap, images, tidy};
use crate::{Error, Files, Result};

/// What programs write in place of the tile's number, in any letter case.
const NUMBER_MARKS: [&str; 4] = ["<udim>", "%(udim)d", "$udim", "_mapid_"];
/// How far a face may reach past its tile before that is worth a warning.
const SLACK: f64 = 1e-3;

/// One unit square of UV space. They are numbered from 1001, ten to a row, upwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UdimTile(u32);

impl UdimTile {
    const FIRST: Self = Self(1001);

    /// Every tile, in the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..1000).map(|index| Self(Self::FIRST.0 + index))
    }

    /// The tile that holds the middle of a triangle, whose v runs down.
    pub fn of(corners: [[f64; 2]; 3]) -> Option<Self> {
        let cell = |values: [f64; 3], cells: f64| {
            let cell = (values.iter().sum::<f64>() / 3.0).floor();
            (0.0..cells).contains(&cell).then_some(cell as u32)
        };
        let column = cell(corners.map(|[u, _]| u), 10.0)?;
        Some(Self(Self::FIRST.0 + column + 10 * cell(corners.map(|[_, v]| 1.0 - v), 100.0)?))
    }

    fn column_and_row(self) -> [u32; 2] {
        [(self.0 - Self::FIRST.0) % 10, (self.0 - Self::FIRST.0) / 10]
    }

    /// The UV of its top left corner, with v running down.
    pub fn corner(self) -> [f64; 2] {
        let [column, row] = self.column_and_row().map(f64::from);
        [column, -row]
    }

    fn holds(self, corners: [[f64; 2]; 3]) -> bool {
        let is_inside = |uv: &[f64; 2], axis: usize| {
            (-SLACK..=1.0 + SLACK).contains(&(uv[axis] - self.corner()[axis]))
        };
        corners.iter().all(|uv| is_inside(uv, 0) && is_inside(uv, 1))
    }

    /// Whether a name stands for a set: it has a placeholder such as `<UDIM>`, or the number 1001.
    pub fn names_set(name: &str) -> bool {
        is_pattern(name) || numbered(name).is_some_and(|(_, tile)| tile == Self::FIRST)
    }

    /// The name of this tile's file, from a name with a placeholder or another tile's number.
    pub fn member(self, name: &str) -> String {
        if !is_pattern(name) {
            let renumbered = |(at, _)| format!("{}{self}{}", &name[..at], &name[at + 4..]);
            return numbered(name).map_or_else(|| name.to_owned(), renumbered);
        }
        let [column, row] = self.column_and_row();
        let mut name = name.to_owned();
        // Capitals count from 1, and small letters from 0.
        for (mark, number) in [("<U>", column + 1), ("<V>", row + 1), ("<u>", column), ("<v>", row)]
        {
            name = name.replace(mark, &number.to_string());
        }
        let by_number = NUMBER_MARKS.map(|mark| (mark, self.to_string()));
        let by_place = ("<uvtile>", format!("u{}_v{}", column + 1, row + 1));
        for (mark, text) in by_number.into_iter().chain([by_place]) {
            while let Some(at) = name.to_ascii_lowercase().find(mark) {
                name.replace_range(at..at + mark.len(), &text);
            }
        }
        name
    }
}

impl std::fmt::Display for UdimTile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// Whether a texture's name has a placeholder for the tile.
pub fn is_pattern(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    NUMBER_MARKS.iter().chain(&["<uvtile>", "<u>"]).any(|mark| name.contains(mark))
}

/// What stands for the set `name` until a member is found.
pub fn no_member(name: &str) -> Error {
    Error::new(format!("the UDIM set `{name}` has no file for any tile that the faces lie in"))
        .with_help("put its files back, or beside the mesh")
}

/// Where the last number in a file's name that can be a tile's starts, and that tile.
fn numbered(name: &str) -> Option<(usize, UdimTile)> {
    let start = name.rfind('/').map_or(0, |slash| slash + 1);
    let mut at = start;
    let runs = name.as_bytes()[start..].chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let tiles = runs.filter_map(|run| {
        at += run.len();
        let number = str::from_utf8(run).ok().filter(|run| run.len() == 4)?.parse().ok()?;
        (1001..=2000).contains(&number).then(|| (at - 4, UdimTile(number)))
    });
    tiles.last()
}

fn tiles_of(mesh: &Mesh, part: &Part, texture: &Texture) -> Vec<Option<UdimTile>> {
    let tile = |triangle| UdimTile::of(mesh.texture_corners(part, texture, triangle));
    (0..part.triangles.len()).map(tile).collect()
}

/// For each image that stands for a set, the files of the tiles that its faces lie in.
type Sets = BTreeMap<usize, BTreeMap<UdimTile, MeshImage>>;

/// A name such as `skin.1001.png` is a set only if its faces also lie in another tile, whose file is
/// there and belongs to no material. Otherwise it is a numbered photo, or a texture that repeats.
fn find_sets(mesh: &Mesh, path: &Path, files: &dyn Files) -> Result<Sets> {
    let mut reached: BTreeMap<usize, BTreeSet<UdimTile>> = BTreeMap::new();
    for part in &mesh.parts {
        for texture in &mesh.materials[part.material].textures {
            let MeshImage { name, data, .. } = &mesh.images[texture.image];
            let may_be_set = is_pattern(name) || numbered(name).is_some();
            if may_be_set
                && !matches!(data, ImageData::Embedded(_))
                && texture.uv_set < part.uv_sets.len()
            {
                let tiles = tiles_of(mesh, part, texture).into_iter().flatten();
                reached.entry(texture.image).or_default().extend(tiles);
            }
        }
    }
    let mut sets = Sets::new();
    for (index, tiles) in reached {
        let name = &mesh.images[index].name;
        let own = numbered(name).filter(|_| !is_pattern(name)).map(|(_, tile)| tile);
        if own.is_some_and(|own| own != UdimTile::FIRST && !tiles.contains(&own)) {
            continue;
        }
        let mut members = BTreeMap::new();
        for tile in tiles {
            let found = images::find(&tile.member(name), path, path, files)?;
            members.extend(found.map(|found| (tile, images::file_image(found.path, path))));
        }
        let is_new = |member: &MeshImage| mesh.images.iter().all(|known| known.name != member.name);
        if members.values().any(|member| own.is_none() || is_new(member)) {
            sets.insert(index, members);
        }
    }
    Ok(sets)
}

/// Splits the parts that use a set by tile. Where a set has no file for a tile, the faces there
/// go without that map.
pub fn expand_sets(mesh: &mut Mesh, path: &Path, files: &dyn Files) -> Result<()> {
    let sets = find_sets(mesh, path, files)?;
    if sets.is_empty() {
        return Ok(());
    }
    let (mut materials, mut astride) = (BTreeMap::new(), 0);
    for mut part in std::mem::take(&mut mesh.parts) {
        let whole = part.material;
        let is_set =
            |map: &&Texture| sets.contains_key(&map.image) && map.uv_set < part.uv_sets.len();
        let Some(lead) = mesh.materials[whole].textures.iter().find(is_set) else {
            mesh.parts.push(part);
            continue;
        };
        let mut tiles = tiles_of(mesh, &part, lead);
        let is_astride = |(triangle, tile): &(usize, &Option<UdimTile>)| {
            tile.is_some_and(|tile| !tile.holds(mesh.texture_corners(&part, lead, *triangle)))
        };
        astride += tiles.iter().enumerate().filter(is_astride).count();
        for tile in BTreeSet::from_iter(tiles.iter().copied()) {
            let chosen: Vec<bool> = tiles.iter().map(|other| *other == tile).collect();
            tiles.retain(|other| *other != tile);
            let material = *materials
                .entry((whole, tile))
                .or_insert_with(|| add_material(mesh, whole, tile, &sets));
            mesh.parts.push(Part { material, ..tidy::split_off(&mut part, &chosen) });
        }
    }
    if astride > 0 {
        let fate = "that cross the edge of a UDIM tile, and show the tile of their middle";
        mesh.warnings.push(format!("triangles {fate}: {astride}"));
    }
    tidy::drop_unused(mesh);
    Ok(())
}

/// Adds the material `whole` as it is on one tile, or outside them all.
fn add_material(mesh: &mut Mesh, whole: usize, tile: Option<UdimTile>, sets: &Sets) -> usize {
    let mut material = Material { udim: tile, ..mesh.materials[whole].clone() };
    material.textures.retain_mut(|texture| {
        let Some(members) = sets.get(&texture.image) else { return true };
        let Some((tile, member)) = tile.and_then(|tile| members.get_key_value(&tile)) else {
            let place =
                tile.map_or("faces outside the tiles".to_owned(), |it| format!("tile {it}"));
            let warning = format!(
                "the UDIM set `{}` has no file for {place}",
                mesh.images[texture.image].name
            );
            if !mesh.warnings.contains(&warning) {
                mesh.warnings.push(warning);
            }
            return false;
        };
        let known = mesh.images.iter().position(|image| image.name == member.name);
        texture.image = known.unwrap_or_else(|| {
            let ignores_profile = mesh.images[texture.image].ignores_profile;
            mesh.images.push(MeshImage { ignores_profile, ..member.clone() });
            mesh.images.len() - 1
        });
        texture.wrap = [Wrap::Clamp; 2];
        (0..2).for_each(|axis| texture.transform.0[axis][2] -= tile.corner()[axis]);
        true
    });
    mesh.materials.push(material);
    mesh.materials.len() - 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_program_s_name_for_a_set_gives_the_member() {
        let tile = UdimTile::of([[2.5, -0.5]; 3]).unwrap();
        for (name, member) in [
            ("skin.<UDIM>.png", "skin.1013.png"),
            ("1001/skin_%(UDIM)d.tif", "1001/skin_1013.tif"),
            ("skin.<UVTILE>.exr", "skin.u3_v2.exr"),
            ("skin_u<u>_v<v>.png", "skin_u2_v1.png"),
            ("skin_u<U>_v<V>.png", "skin_u3_v2.png"),
            ("1002/häut_1001_4096.png", "1002/häut_1013_4096.png"),
            ("photo_11001.jpg", "photo_11001.jpg"),
        ] {
            assert_eq!(tile.member(name), member);
        }
    }
}
