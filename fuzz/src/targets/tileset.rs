//! `tileset.json`, and `.3tz` archives.

use bakehouse_formats::tileset::{ArchiveWriter, Site, TILESET_FILE, Tileset};
use bakehouse_tool::Result;

use crate::scratch;

const JSON: &str = r#"{"asset":{"version":"1.1","extras":{"title":"a","credit":"b"}},"geometricError":9,
"root":{"boundingVolume":{"box":[0,0,0,1,0,0,0,1,0,0,0,1]},"geometricError":1,"refine":"ADD",
"transform":[0,1,0,0,0,0,1,0,1,0,0,0,6378137,0,0,1],"content":{"uri":"./a%20b/../c.glb?d"},"children":[
{"boundingVolume":{"sphere":[0,0,0,1]},"geometricError":0,"contents":[{"uri":"e.glb"},{"url":"f.glb"}]},
{"boundingVolume":{"region":[0,0,0.1,0.1,0,9]},"geometricError":0}]}}"#;

pub fn seeds() -> Vec<Vec<u8>> {
    let mut archive = ArchiveWriter::new(Vec::new());
    archive.add(TILESET_FILE, JSON.replace("e.glb", "more/e.json").as_bytes()).unwrap();
    archive.add("more/e.json", JSON.as_bytes()).unwrap();
    vec![JSON.into(), archive.finish().unwrap()]
}

pub fn read(input: &[u8]) -> Result<()> {
    let name = if input.starts_with(b"PK") { "tileset/a.3tz" } else { "tileset/tileset.json" };
    let site = Site::open(&scratch::write(name, input))?;
    let tileset = site.tileset();
    tileset.location();
    for visit in tileset.tiles() {
        visit.tile.bounds.enclosing_box(visit.transform);
        assert!(visit.tile.contents.iter().flat_map(|name| name.split('/')).all(|it| it != ".."));
    }
    assert_eq!(Tileset::from_json(&tileset.to_json())?.tiles().count(), tileset.tiles().count());
    site.archive().map_or(Ok(()), |archive| archive.check_index())
}
