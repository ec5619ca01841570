//! Where a model stands: upright, and on the globe.

mod reference_system;
#[cfg(test)]
mod tests;
mod utm;

use std::ops::RangeInclusive;

use bakehouse_assets::mesh::{Mesh, Up};
use bakehouse_formats::tileset::{Geodetic, Y_UP_TO_Z_UP};
use bakehouse_tool::{Context, Error, Result, up_axis};
use glam::{DMat3, DMat4, DVec3, Vec3, Vec4};
use rayon::prelude::*;

use reference_system::ReferenceSystem;
use utm::Zone;

/// No ground is farther than this from the ellipsoid, in metres.
const MAX_HEIGHT: f64 = 12_000.0;
const HEADING: &str = "On the globe";

#[derive(Clone, Debug, Default, clap::Args)]
pub struct PlaceOptions {
    /// The axis that points up in the mesh's file [default: y, or with --epsg the one that holds heights]
    #[arg(long, value_name = "AXIS", value_parser = up_axis())]
    #[arg(allow_hyphen_values = true, ignore_case = true)]
    up: Option<Up>,
    /// Put the mesh's zero at this longitude, east of Greenwich
    #[arg(long, value_name = "DEGREES", value_parser = within(-180.0..=360.0), requires = "latitude")]
    #[arg(allow_negative_numbers = true, help_heading = HEADING)]
    longitude: Option<f64>,
    /// And at this latitude, north of the equator
    #[arg(long, value_name = "DEGREES", value_parser = within(-90.0..=90.0), requires = "longitude")]
    #[arg(allow_negative_numbers = true, help_heading = HEADING)]
    latitude: Option<f64>,
    /// The height of the mesh's zero above the WGS 84 ellipsoid [default: 0]
    #[arg(long, value_name = "METRES", value_parser = within(-MAX_HEIGHT..=MAX_HEIGHT))]
    #[arg(allow_negative_numbers = true, help_heading = HEADING)]
    height: Option<f64>,
    /// Turn the model clockwise, seen from above. At 0 its +X points east [default: 0]
    #[arg(long, value_name = "DEGREES", value_parser = within(-360.0..=360.0), requires = "longitude")]
    #[arg(allow_negative_numbers = true, help_heading = HEADING)]
    heading: Option<f64>,
    /// The mesh has the coordinates of this UTM zone, such as 32631, or the Earth-centred ones of 4978
    #[arg(long, value_name = "CODE", value_parser = reference_system::parse_code)]
    #[arg(conflicts_with_all = ["longitude", "latitude", "heading"], help_heading = HEADING)]
    epsg: Option<u32>,
    /// The easting of the mesh's zero, if its file was exported with a shift [default: 0]
    #[arg(long, value_name = "METRES", value_parser = within(-2e7..=2e7), requires = "epsg")]
    #[arg(allow_negative_numbers = true, help_heading = HEADING)]
    easting: Option<f64>,
    /// And its northing [default: 0]
    #[arg(long, value_name = "METRES", value_parser = within(-2e7..=2e7), requires = "epsg")]
    #[arg(allow_negative_numbers = true, help_heading = HEADING)]
    northing: Option<f64>,
}

fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

/// Leaves `mesh` with +Y up, in metres near (0, 0, 0), with a zero `origin`. Returns the root
/// tile's transform, if it needs one.
pub fn place(mesh: &mut Mesh, options: &PlaceOptions, context: &Context) -> Result<Option<DMat4>> {
    options.apply(mesh, &mut |warning| context.warn(warning))
}

impl PlaceOptions {
    fn apply(&self, mesh: &mut Mesh, warn: &mut dyn FnMut(String)) -> Result<Option<DMat4>> {
        let transform = match (self.epsg, self.longitude.zip(self.latitude)) {
            (Some(code), _) => Some(match ReferenceSystem::of(code).map_err(Error::new)? {
                ReferenceSystem::Utm { zone, datum } => {
                    if let Some(datum) = datum {
                        warn(format!("{datum} is taken as WGS 84, which can be up to 2 m from it"));
                    }
                    self.reproject(mesh, zone)?
                }
                ReferenceSystem::EarthCentred => self.level(mesh, warn)?,
            }),
            (None, Some(degrees)) => Some(self.pin(mesh, degrees, warn)),
            (None, None) => self.keep(mesh, warn),
        };
        mesh.origin = [0.0; 3];
        Ok(transform)
    }

    /// Keeps the file's own coordinates.
    fn keep(&self, mesh: &mut Mesh, warn: &mut dyn FnMut(String)) -> Option<DMat4> {
        if self.height.is_some() {
            warn("`height` does nothing without `longitude` or `epsg`".into());
        }
        mesh.turn_upright(self.up.unwrap_or_default());
        let origin = Y_UP_TO_Z_UP.transform_point3(mesh.origin.into());
        if origin.length() > MAX_HEIGHT {
            let is_on_its_side = self.up.is_none() && origin.z.abs() > MAX_HEIGHT;
            let advice = if is_on_its_side { ". Its +Y is taken as up; see `up`" } else { "" };
            warn(format!(
                "the mesh has survey coordinates. They are kept, but only `epsg` puts it on the globe{advice}"
            ));
        }
        (origin != DVec3::ZERO).then(|| DMat4::from_translation(origin))
    }

    /// Puts the mesh at a longitude and a latitude.
    fn pin(&self, mesh: &mut Mesh, degrees: (f64, f64), warn: &mut dyn FnMut(String)) -> DMat4 {
        mesh.turn_upright(self.up.unwrap_or_default());
        let mut offset = DVec3::from(mesh.origin);
        if offset.length() > MAX_HEIGHT {
            warn(
                "the mesh is far from its zero, so the middle of its base is put at the place"
                    .into(),
            );
            let [min, max] = bounds(mesh);
            offset = -min.midpoint(max).with_y(min.y);
        }
        let (longitude, latitude) = (degrees.0.to_radians(), degrees.1.to_radians());
        Geodetic { longitude, latitude, height: self.height.unwrap_or(0.0) }.east_north_up()
            * DMat4::from_rotation_z(-self.heading.unwrap_or(0.0).to_radians())
            * DMat4::from_translation(Y_UP_TO_Z_UP.transform_vector3(offset))
    }

    /// Moves each vertex to its true place, as the grid's scale and the Earth's curve are
    /// centimetres over a few hundred metres.
    fn reproject(&self, mesh: &mut Mesh, zone: Zone) -> Result<DMat4> {
        // Surveys have +Z up, but their glTF files have +Y up, and then the northing in Z.
        let in_file = middle(mesh).abs();
        let has_y_up = in_file.z > MAX_HEIGHT && in_file.y <= MAX_HEIGHT;
        mesh.turn_upright(self.up.unwrap_or(if has_y_up { Up::Y } else { Up::Z }));
        let shift =
            DVec3::from([self.easting, self.northing, self.height].map(|it| it.unwrap_or(0.0)));
        let (origin, to_grid) =
            (DVec3::from(mesh.origin), |it| Y_UP_TO_Z_UP.transform_point3(it) + shift);
        for corner in bounds(mesh) {
            check_grid(to_grid(origin + corner))?;
        }
        let centre = to_grid(middle(mesh));
        // The frame follows the grid's north, so normals stay as they are and boxes stay tight.
        let level = zone.place(centre).east_north_up();
        let north = level.inverse().transform_point3(zone.place(centre + DVec3::Y).position());
        let frame = level * DMat4::from_rotation_z(-north.x.atan2(north.y));
        move_into(mesh, frame, |point| zone.place(to_grid(point)).position());
        Ok(frame)
    }

    /// Turns an Earth-centred mesh level.
    fn level(&self, mesh: &mut Mesh, warn: &mut dyn FnMut(String)) -> Result<DMat4> {
        if self.height.or(self.easting).or(self.northing).is_some() {
            warn(
                "`easting`, `northing` and `height` do nothing with Earth-centred coordinates"
                    .into(),
            );
        }
        mesh.turn_upright(self.up.unwrap_or(Up::Z));
        let centre = Geodetic::of(Y_UP_TO_Z_UP.transform_point3(middle(mesh)));
        if centre.height.abs() > MAX_HEIGHT {
            let kilometres = centre.height.abs() / 1000.0;
            return Err(Error::new(format!(
                "the mesh would be {kilometres:.0} km from the ground"
            ))
            .with_help("EPSG:4978 is metres from the Earth's centre; check the code"));
        }
        let frame = centre.east_north_up();
        move_into(mesh, frame, |point| Y_UP_TO_Z_UP.transform_point3(point));
        let turn = DMat3::from_mat4((frame * Y_UP_TO_Z_UP).inverse() * Y_UP_TO_Z_UP).as_mat3();
        mesh.normals.iter_mut().for_each(|it| *it = (turn * Vec3::from(*it)).into());
        for tangent in &mut mesh.tangents {
            *tangent = (turn * Vec4::from(*tangent).truncate()).extend(tangent[3]).into();
        }
        Ok(frame)
    }
}

fn check_grid(point: DVec3) -> Result<()> {
    // Some countries stretch one zone over their whole width.
    let is_in_zone = (-300_000.0..1_300_000.0).contains(&point.x)
        && (-1_000_000.0..11_000_000.0).contains(&point.y)
        && point.truncate().length() > 50_000.0;
    if is_in_zone && point.z.abs() <= MAX_HEIGHT {
        return Ok(());
    }
    let DVec3 { x, y, z } = point;
    Err(Error::new(format!("easting {x:.0}, northing {y:.0} and height {z:.0} are no place in a UTM zone"))
        .with_help("check `up`. If the mesh was exported with a shift, give it as `easting`, `northing` and `height`"))
}

/// Gives each vertex the coordinates of `frame`, with +Y up. `on_globe` says where it is.
fn move_into(mesh: &mut Mesh, frame: DMat4, on_globe: impl Fn(DVec3) -> DVec3 + Sync) {
    let (origin, to_local) = (DVec3::from(mesh.origin), (frame * Y_UP_TO_Z_UP).inverse());
    mesh.positions.par_iter_mut().for_each(|position| {
        let moved = to_local.transform_point3(on_globe(origin + Vec3::from(*position).as_dvec3()));
        // A vertex that no triangle uses can be anywhere.
        *position = Some(moved.as_vec3()).filter(|it| it.is_finite()).unwrap_or_default().into();
    });
}

/// Of the vertices that triangles use, from the mesh's origin.
fn bounds(mesh: &Mesh) -> [DVec3; 2] {
    let used = mesh.parts.iter().flat_map(|part| part.triangles.as_flattened());
    let mut points = used.map(|&index| Vec3::from(mesh.positions[index as usize]));
    let first = points.next().unwrap_or_default();
    points.fold([first; 2], |[min, max], it| [min.min(it), max.max(it)]).map(|it| it.as_dvec3())
}

fn middle(mesh: &Mesh) -> DVec3 {
    let [min, max] = bounds(mesh);
    DVec3::from(mesh.origin) + min.midpoint(max)
}
