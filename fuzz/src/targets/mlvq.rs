//! Measured materials, through each of their decoders.

use std::path::PathBuf;

use bakehouse_formats::btf::{Btf, Lookup, Pictures};
use bakehouse_tool::Result;
use glam::{UVec2, Vec3, vec2, vec3};

use crate::{bake, checksums, scratch};

const DIRECTIONS: [Vec3; 4] = [Vec3::Z, Vec3::X, vec3(-0.48, -0.64, 0.6), vec3(0.0, 0.6, -0.8)];

pub fn seeds() -> Vec<Vec<u8>> {
    let zip = scratch::write("a.zip", &super::btf::pictures());
    let factored = scratch::write("a.btf", &super::btf::factored((2, 0, 4)));
    let listed = super::btf::capture(super::btf::LIGHT_LIST.as_bytes());
    let jobs = [
        (&zip, ""),
        (&zip, "--method mlvq --flip --azimuth-offset 30 --transfer 2.2"),
        (&zip, "--method mlvq --no-mips"),
        (&factored, ""),
        (&listed, ""),
    ];
    let bake = |(set, flags): (&PathBuf, _)| {
        bake::to_bytes::<bakehouse_btf::Btf>(set, "a.mlvq", flags).unwrap()
    };
    let mut seeds = Vec::from(jobs.map(bake));
    seeds.push(include_bytes!("../../../fixtures/frozen/v1/baked/foil.mlvq").into());
    seeds
}

pub fn read(input: &[u8]) -> Result<()> {
    let mut file = input.to_vec();
    checksums::put(&mut file, 12, &(input.len() as u32 / 4).to_le_bytes());
    checksums::seal(&mut file);
    let btf = Btf::decode(file)?;
    bakehouse_btf::describe(&btf);
    assert_eq!(4 * btf.words().len() as u64, btf.unpacked_bytes(), "the buffer has another size");
    let pairs = || DIRECTIONS.into_iter().flat_map(|view| DIRECTIONS.map(|light| (view, light)));
    for material in btf.materials() {
        let size = material.sample().size;
        let texel = UVec2::new(size.width - 1, size.height - 1);
        let lookups: Vec<_> = pairs().map(|(view, light)| Lookup { texel, view, light }).collect();
        let mut colors = Vec::new();
        material.evaluate_texels(&lookups, &mut colors);
        colors.extend(
            pairs().map(|(view, light)| material.evaluate_lod(vec2(0.4, 1.1), 0.7, view, light)),
        );
        assert!(colors.iter().all(|color| color.is_finite()), "a colour is not finite");
        let lobe = material.lobe(vec2(0.4, 0.6), DIRECTIONS[2]);
        let (light, density) = lobe.sample(vec2(0.3, 0.9));
        assert!(light.is_finite() && density.is_finite(), "a sample is not finite");
        assert!(lobe.density(light).is_finite(), "a density is not finite");
    }
    let view = &btf.description().views[0];
    Pictures::new(&btf).camera(0, view.angles).expect("a material").picture(view.lights[0]);
    Ok(())
}
