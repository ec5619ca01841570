//! Draws a measured material on a turned plane, from so far that a pixel covers many texels.
//!
//!     cargo run --release --package bakehouse-formats --example distant -- wool.mlvq 6 0,0,45,60
//!
//! The arguments are the texels to a pixel, and then θ and φ of the view and of the light. It prints
//! JSON: the UVs' steps from pixel to pixel, and rows of linear RGB for each of three filters.

use std::f32::consts::PI;

use bakehouse_formats::btf::{Angles, Btf};
use glam::{Vec2, Vec3};

const SIDE: u16 = 32;
/// In radians, so that no texel lines up with a pixel.
const TURN: f32 = 0.35;
const USAGE: &str = "usage: distant FILE TEXELS THETA,PHI,THETA,PHI";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [file, texels, angles] = &arguments[..] else { return Err(USAGE.into()) };
    let angles = angles.split(',').map(str::parse).collect::<Result<Vec<f32>, _>>()?;
    let &[view, light] = angles.as_chunks().0 else { return Err(USAGE.into()) };
    let [view, light] = [view, light].map(|[theta, phi]| Angles { theta, phi }.direction());
    let btf = Btf::open(file.as_ref())?;
    let material = btf.material(0).ok_or("the file has no material")?;

    let step = Vec2::from_angle(TURN) * texels.parse::<f32>()?;
    let [ddx, ddy] = [step, step.perp()].map(|step| step / material.sample().size.as_vec2());
    let picture = |filter: &dyn Fn(Vec2) -> Vec3| {
        let pixel =
            |x: u16, y: u16| filter((f32::from(x) + 0.5) * ddx + (f32::from(y) + 0.5) * ddy);
        let row = |y| Vec::from_iter((0..SIDE).map(|x| (PI * pixel(x, y)).to_array()));
        Vec::from_iter((0..SIDE).map(row))
    };
    let report = serde_json::json!({
        "ddx": ddx.to_array(),
        "ddy": ddy.to_array(),
        "pixel": picture(&|uv| material.evaluate_pixel(uv, ddx, ddy, view, light)),
        "trilinear": picture(&|uv| material.evaluate_lod(uv, material.lod(ddx, ddy), view, light)),
        "bilinear": picture(&|uv| material.evaluate(uv, view, light)),
    });
    println!("{report}");
    Ok(())
}
