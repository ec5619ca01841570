//! IES, with its file of tilts, and EULUMDAT.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::photometry;
use bakehouse_formats::light::{Layout, LightTexture};
use bakehouse_light::Light;
use bakehouse_tool::Result;

use crate::parts::{self, Pair};
use crate::{bake, scratch};

pub const LAMP: &str = "IESNA:LM-63-2002\n[TEST] a\n[MORE] b\nTILT=NONE\n\
    1 1000 1 3 3 1 2 -0.1 -0.1 0\n1 1 14\n0 45 90\n0 45 90\n9 5 0 9 4 1 9 3 0\n";

const TILTS: &str = "1\n3\n0 45 90\n1 0.9 0.8\n";

pub fn seeds() -> Vec<Vec<u8>> {
    let table = |kind: u8, vertical: &str, horizontal: &str| {
        format!(
            "2 -1 2 3 3 {kind} 1 1 2 3\n0.9 1.1 14\n{vertical}\n{horizontal}\n1,2,3 4 5 6 7 8 9\n"
        )
    };
    let texts = [
        LAMP.to_owned(),
        format!("IES:LM-63-2019\nTILT=INCLUDE\n{TILTS}{}", table(1, "0 90 180", "0 120 360")),
        format!("IESNA91\nTILT=a.tlt\n{}", table(2, "-90 0 90", "-45 0 45")),
        format!("lamp\nTILT=NONE\n{}", table(3, "-10 0 10", "0 20 90")),
        format!("IESNA:LM-63-1995\nTILT=NONE\n{}", table(1, "90 120 180", "90 180 270")),
    ];
    let mut seeds: Vec<_> =
        texts.iter().map(|text| parts::join(&[text.as_bytes(), TILTS.as_bytes()])).collect();
    seeds.extend([4, 1, 3, 3, 2].into_iter().enumerate().map(eulumdat));
    seeds
}

fn eulumdat((symmetry, planes): (usize, usize)) -> Vec<u8> {
    let fields = format!(
        "maker 1 {symmetry} 4 90 3 45 report name number file date 100 50 20 90 40 1 2 3 4 100 80 1 0 \
        1 2 LED 1000 3000 80 14,5 {}0 90 180 270 0 45 90 {}",
        "0.5 ".repeat(10),
        "300 200 10 ".repeat(planes)
    );
    fields.replace(' ', "\r\n").into_bytes()
}

pub fn read(input: &[u8]) -> Result<()> {
    let (file, name) = (parts::split(input).0, Path::new("main.ies"));
    let luminaire = photometry::parse(file, name, &Pair(input))
        .inspect_err(|error| assert!(error.path().is_some(), "no file is named: {error}"))?;
    let light = &luminaire.distribution;
    assert!(light.peak().is_finite() && light.flux().is_finite(), "the light is not finite");
    light.beam_and_field_angles(0.0);
    if !bake::is_one_in(16, input) {
        return Ok(());
    }
    let texture = LightTexture::of(light, Layout::Polar, Size::new(4, 4))?;
    assert!(texture.texels().iter().all(|texel| texel.is_finite()), "a texel is not finite");
    // The tool reads from the disk, so it gets only an input that needs no other file.
    if photometry::parse(file, name, &Pair(&[])).is_ok() {
        let source = scratch::write("lamp.ies", file);
        bake::to_path::<Light>(&source, "out.svg", "")?;
        for (output, flags) in [("out.ies", ""), ("out.ldt", "--rotate 30")] {
            let written = bake::to_bytes::<Light>(&source, output, flags)?;
            photometry::parse(&written, output.as_ref(), &Pair(&[])).expect("our own file");
        }
    }
    Ok(())
}
