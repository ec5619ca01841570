//! Finds tiles that are missing, damaged, misnamed or outside their bounds.

use std::collections::BTreeMap;

use bakehouse_assets::{Error, ErrorKind, Result, mesh};
use bakehouse_formats::tileset::{
    BoundingVolume, Site, Visit, Y_UP_TO_Z_UP, content_name, is_content_name,
};
use glam::{DMat4, DVec3, Vec3};
use rayon::prelude::*;

use super::files::SiteFiles;

/// How far a vertex may lie outside a volume, as a share of its radius. Tilers round after they measure.
const SLACK: f64 = 2e-3;

pub fn site(site: &Site) -> Result<()> {
    site.archive().map_or(Ok(()), |archive| {
        archive.check_index()?;
        let is_other = |name: &&str| !is_content_name(name);
        archive.names().filter(is_other).try_for_each(|name| archive.read(name).map(drop))
    })?;
    // Each tile with the number of its parent, and each file with the tiles that show it.
    let (mut tiles, mut ancestors, mut files) =
        (Vec::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for (number, visit) in site.tileset().tiles().enumerate() {
        ancestors.truncate(visit.depth);
        tiles.push((visit, ancestors.last().copied()));
        ancestors.push(number);
        visit.tile.contents.iter().for_each(|name| files.entry(name).or_default().push(number));
    }
    let check = |(name, users): (&&String, &Vec<usize>)| {
        let points = vertices(site, name)?;
        let lineage = |user| {
            std::iter::successors(Some(&tiles[user]), |(_, parent): &&(_, Option<usize>)| {
                Some(&tiles[(*parent)?])
            })
        };
        let fits = |&user: &usize| {
            lineage(user).try_for_each(|(holder, _)| check_bounds(&points, &tiles[user].0, holder))
        };
        users.iter().try_for_each(fits).map_err(|error| error.in_file(site.path_of(name)))
    };
    files.par_iter().find_map_first(|file| check(file).err()).map_or(Ok(()), Err)
}

/// Those that triangles use, with +Z up. The tile's images are decoded too.
fn vertices(site: &Site, name: &str) -> Result<Vec<DVec3>> {
    let (bytes, path, files) = (site.read(name)?, site.path_of(name), SiteFiles(site));
    if is_content_name(name) && content_name(&bytes) != name {
        let error =
            Error::new("the tile is damaged or misnamed: its name is not the hash of its content");
        return Err(error.with_kind(ErrorKind::InvalidData).in_file(path));
    }
    let mesh = mesh::decode(&bytes, &path, &files)?;
    mesh.images.iter().try_for_each(|image| image.decode_stored(&path, &files).map(drop))?;
    let mut is_used = vec![false; mesh.positions.len()];
    let corners = mesh.parts.iter().flat_map(|part| part.triangles.as_flattened());
    corners.for_each(|&index| is_used[index as usize] = true);
    let used = mesh.positions.iter().zip(is_used).filter(|(_, is_used)| *is_used);
    let place = |position| DVec3::from(mesh.origin) + Vec3::from_array(position).as_dvec3();
    Ok(used.map(|(position, _)| Y_UP_TO_Z_UP.transform_point3(place(*position))).collect())
}

/// `holder` is `owner`, or a tile above it.
fn check_bounds(points: &[DVec3], owner: &Visit, holder: &Visit) -> Result<()> {
    let bounds = holder.tile.bounds;
    let (centre, axes) = bounds.enclosing_box(DMat4::IDENTITY);
    let to_volume = match bounds {
        BoundingVolume::Region(_) => owner.transform,
        _ if owner.transform == holder.transform => DMat4::IDENTITY,
        _ => holder.transform.inverse() * owner.transform,
    };
    let inverses = axes.map(|axis| axis / axis.length_squared().max(f64::MIN_POSITIVE));
    let outside = |point: &DVec3| {
        let offset = to_volume.transform_point3(*point) - centre;
        if let BoundingVolume::Sphere([.., radius]) = bounds {
            return offset.length() - radius;
        }
        let nearest: DVec3 =
            (0..3).map(|it| axes[it] * offset.dot(inverses[it]).clamp(-1.0, 1.0)).sum();
        offset.distance(nearest)
    };
    let worst = points.iter().map(outside).fold(0.0, f64::max);
    // The second term is what `f32` loses of a small tile far from zero.
    if worst > SLACK * axes.iter().sum::<DVec3>().length() + 1e-6 * centre.length().min(1e4) {
        let whose = if owner.depth == holder.depth {
            "its bounds"
        } else {
            "the bounds of a tile above it"
        };
        let error = Error::new(format!(
            "the tile reaches {worst:.4} m outside {whose}, so viewers will hide it wrongly"
        ));
        return Err(error.with_kind(ErrorKind::InvalidData));
    }
    Ok(())
}
