//! OBJ, with its MTL file.

use bakehouse_tool::Result;

use crate::parts;

pub const SQUARE: &str = "mtllib a.mtl\no square\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 1\n\
    vt 0 0\nvt 0.5 0\nvt 0.5 0.5\nvt 0 0.5\nvn 0 0 1\nusemtl a\nf 1/1/1 2/2/1 3/3/1 4/4/1\n";

const ODD: &str = "# far, coloured and concave\r\nmtllib a.mtl gone.mtl\r\n\
    v 5000000 0 0 1 0 0\nv 5000002 0 0 0 255 0\nv 5000002 2 0 0 0 1\nv 5000001 0.5 0 1 1 1 0.5\n\
    v 5000000 2 0 1\nvt 1.5 0.5 0\nvt 0.2\nvn 0 1 0\ng b c\ns 1\n#MRGB ff102030\nusemtl b\nf -5 -4 -3 \\\n -2 -1\n\
    usemtl a\nf 1//1 2//1 3//-1\ns 2\nusemtl tiles\nfo 1/1 2/1 3/1\nf 1/2 2/2 3/2\nl 1 2\np 1\ncurv 0 1 1 2\n";

const MATERIALS: &str = "newmtl a\nKd 1 0.5 0\nKe 1\nNs 10\nd -halo 0.5\nTr 0.1\nPr 0.5\nPm 1\n\
    map_Kd -o 0.5 0.5 -s 2 2 1 -clamp on -mm 0 1 -blendu off a b.png\nbump -bm 2 -imfchan r gone.png\n\
    newmtl b\nKd xyz 1 1 1\nmap_d C:\\maps\\a.png\nnorm \"a.png\"\nmap_Pr -t 1 -texres 4 a.png\n\
    map_Ke a.png\nmap_ao a.png\nrefl -type sphere a.png\nnewmtl tiles\nmap_Kd a.<UDIM>.png\n";

pub fn seeds() -> Vec<Vec<u8>> {
    let wide = "\u{feff}".encode_utf16().chain(SQUARE.encode_utf16()).flat_map(u16::to_le_bytes);
    let meshes = [SQUARE.as_bytes(), ODD.as_bytes(), &wide.collect::<Vec<_>>()];
    meshes.map(|mesh| parts::join(&[mesh, MATERIALS.as_bytes()])).into()
}

pub fn read(input: &[u8]) -> Result<()> {
    super::mesh::read("main.obj", input)
}
