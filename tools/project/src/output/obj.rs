//! An OBJ file, and an MTL file that names the photos where they are.

use std::collections::BTreeSet;

use bakehouse_formats::obj;
use bakehouse_meshio::{library, map_name, object_statement, way_to};
use bakehouse_tool::Result;

use super::Textured;
use crate::folder::stem;

pub fn write(textured: &Textured) -> Result<()> {
    let Textured { context, shots, .. } = textured;
    let (output, (mesh, groups)) = (context.output(), textured.flat());
    textured.warn_of_flattening()?;
    // Unique, one word, and the same whichever other photos there are.
    let mut taken = BTreeSet::new();
    let names = Vec::from_iter(shots.iter().map(|shot| {
        let word =
            stem(&shot.name).replace(|it: char| !it.is_alphanumeric() && !".-".contains(it), "_");
        let numbered = (2..).map(|number| format!("{word}-{number}"));
        [word.clone()]
            .into_iter()
            .chain(numbered)
            .find(|it| taken.insert(it.clone()))
            .unwrap_or(word)
    }));

    let mut text = String::new();
    for photo in BTreeSet::from_iter(mesh.parts.iter().map(|part| part.material)) {
        let way = map_name(way_to(&shots[photo].working_copy, output)?);
        text += &format!("newmtl {}\nKd 1 1 1\nKs 0 0 0\nillum 1\nmap_Kd {way}\n\n", names[photo]);
    }
    let library = library(output);
    context.write(&library, text.as_bytes())?;

    let heading = |part: usize| {
        let (group, material) = (groups[part], &names[mesh.parts[part].material]);
        let object = &textured.mesh.objects[group.object as usize].name;
        match (part == 0 || groups[part - 1].object != group.object) && !object.is_empty() {
            true => format!("{}usemtl {material}", object_statement(object)),
            false => format!("usemtl {material}"),
        }
    };
    let head = format!("mtllib {}", library.file_name().unwrap_or_default().display());
    textured.writer().stream(output, |out| obj::write(out, &head, &mesh, heading))
}
