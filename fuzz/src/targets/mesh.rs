//! What every mesh reader guarantees.

use std::path::Path;

use bakehouse_assets::mesh;
use bakehouse_tool::Result;

use crate::parts::Pair;

/// Reads the input as the file `name`, and follows every index in the result.
pub fn read(name: &str, input: &[u8]) -> Result<()> {
    // The search for named files has parsers of its own.
    let file = crate::scratch::write(name, crate::parts::split(input).0);
    mesh::named_files(&file, &Pair(input))?;
    let mesh = mesh::load(Path::new(name), &Pair(input))
        .inspect_err(|error| assert!(error.path().is_some(), "no file is named: {error}"))?;
    assert!(mesh.origin.iter().all(|value| value.is_finite()), "the origin is not finite");
    for part in &mesh.parts {
        let count = part.triangles.len();
        assert!(count > 0 && [0, count].contains(&part.normals.len()));
        assert!(part.uv_sets.iter().all(|set| set.len() == count));
        assert_eq!(part.sources.iter().count(), count);
        assert!(part.sources.iter().all(|source| (source.object as usize) < mesh.objects.len()));
        assert!(are_finite(&mesh.positions, &part.triangles), "a position is not finite");
        assert!(are_finite(&mesh.normals, &part.normals), "a normal is not finite");
        assert!(part.uv_sets.iter().all(|set| are_finite(&mesh.uvs, set)), "a UV is not finite");
        assert!(
            mesh.colors.is_empty() || are_finite(&mesh.colors, &part.triangles),
            "a colour is not finite"
        );
        if let Some(texture) = mesh.color_texture(part) {
            assert!(texture.image < mesh.images.len());
            mesh.texture_corners(part, texture, count - 1);
        }
    }
    Ok(())
}

fn are_finite<const N: usize>(values: &[[f32; N]], triangles: &[[u32; 3]]) -> bool {
    triangles.as_flattened().iter().flat_map(|&index| values[index as usize]).all(f32::is_finite)
}
