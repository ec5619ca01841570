//! Grids of light probes, as JSON or as a 3D texture.

use bakehouse_assets::Result;
use bakehouse_assets::image::Size;
use bakehouse_formats::probes::{ProbeGrid, Volume};
use bakehouse_formats::sh::Lighting;
use glam::{DVec3, UVec3};
use serde_json::json;

use crate::thumbnail::balls;
use crate::{Description, Drawn};

fn grid_rows(min: DVec3, max: DVec3, counts: UVec3) -> Vec<(&'static str, String)> {
    vec![
        ("probes", format!("{}×{}×{}", counts.x, counts.y, counts.z)),
        ("box", format!("{:.3?} to {:.3?}", min.to_array(), max.to_array())),
    ]
}

pub fn describe_json(bytes: &[u8]) -> Result<Description> {
    let grid = ProbeGrid::from_json(bytes)?;
    let [least, mean, most] = grid.lux_range();
    let mut rows = grid_rows(grid.min, grid.max, grid.counts);
    rows.push(("light", format!("{least:.2} to {most:.2} lux, and {mean:.2} in the mean")));
    rows.push(("lamps", if grid.has_direct { "direct and bounced" } else { "bounced" }.to_owned()));
    let json = json!({
        "kind": "probes",
        "counts": grid.counts.to_array(),
        "min": grid.min.to_array(),
        "max": grid.max.to_array(),
        "direct_light": grid.has_direct,
        "least_lux": least,
        "mean_lux": mean,
        "greatest_lux": most,
    });
    Ok(Description::new(rows, json))
}

pub fn describe_volume(volume: &Volume) -> Description {
    let UVec3 { x, y, z } = volume.size();
    let mut rows = grid_rows(volume.min, volume.max, volume.counts);
    rows.push(("texture", format!("KTX2, {x}×{y}×{z}, for {}", volume.layout.name())));
    let json = json!({
        "kind": "probes",
        "counts": volume.counts.to_array(),
        "min": volume.min.to_array(),
        "max": volume.max.to_array(),
        "preset": volume.layout.name(),
        "width": x,
        "height": y,
        "depth": z,
    });
    Description::new(rows, json)
}

/// The mean of all the probes.
pub fn draw(bytes: &[u8], frame: Size) -> Drawn {
    let probes = ProbeGrid::from_json(bytes)?.probes;
    let sum = |band: usize| probes.iter().map(|probe| probe[band].as_dvec3()).sum::<DVec3>();
    let mean = (0..9).map(|band| sum(band) / probes.len() as f64).collect();
    Ok(vec![balls::lighting(Lighting::new(mean)?, frame)?])
}
