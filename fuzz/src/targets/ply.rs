//! PLY, as text and in both byte orders.

use bakehouse_tool::Result;

const TEXT: &str = "ply\nformat ascii 1.0\ncomment TextureFile a.png\ncomment TextureFile a.<UDIM>.png\n\
    element vertex 4\nproperty double x\nproperty float y\nproperty short z\nproperty float nx\n\
    property float ny\nproperty float nz\nproperty uchar red\nproperty ushort green\n\
    property float blue\nproperty uchar alpha\nelement face 2\nproperty list uchar int vertex_indices\n\
    property list uchar float texcoord\nproperty int texnumber\nelement edge 1\nproperty char a\n\
    end_header\n0 0 0 0 0 1 255 0 0 255\n1 0 0 0 0 1 0 9 0 255\n1 1 0 0 0 1 0 0 1 9\n\
    0 1 1 0 0 1 0 0 0 0\n3 0 1 2 6 0 0 1 0 1 1 1\n4 0 1 2 3 8 0 0 1 0 1 1 0 1 0\n7\n";

const STRIPS: &str = "ply\r\nformat ascii 1.0\r\nobj_info a\nelement vertex 4\nproperty float x\n\
    property float y\nproperty float z\nproperty float s\nproperty float t\nelement tristrips 1\n\
    property list int int vertex_indices\nend_header\n0 0 0 0 0\n1 0 0 1 0\n0 1 0 0 1\n1 1 0 1 1\n\
    8 0 1 2 3 -1 0 2 1\n";

const PAINTED: &str = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\n\
    property float z\nproperty list uchar ushort color\nelement face 2\n\
    property list uchar int vertex_indices\nproperty uchar red\nproperty uchar green\n\
    property uchar blue\nend_header\n0 0 0 3 9 9 9\n1 0 0 3 9 9 9\n0 1 0 3 9 9 9\n\
    3 0 1 2 1 2 3\n3 0 2 1 4 5 6\n";

pub fn seeds() -> Vec<Vec<u8>> {
    let (little, big) = (u32::to_le_bytes, u32::to_be_bytes);
    vec![
        TEXT.into(),
        STRIPS.into(),
        PAINTED.into(),
        binary("little", "face", little),
        binary("big", "face", big),
        binary("little", "tristrips", little),
    ]
}

fn binary(order: &str, element: &str, bytes: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let header = format!(
        "ply\nformat binary_{order}_endian 1.0\nelement vertex 4\nproperty float x\nproperty float y\n\
        property float z\nproperty float u\nproperty float v\nelement {element} 1\n\
        property list uint int vertex_index\nproperty list uint uchar other\nend_header\n"
    );
    let corners = [[0f32, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let vertices = corners.into_iter().flat_map(|[x, y]| [x, y, 0.0, x, y].map(f32::to_bits));
    header.bytes().chain(vertices.chain([4, 0, 1, 2, 3, 4, 0]).flat_map(bytes)).collect()
}

pub fn read(input: &[u8]) -> Result<()> {
    super::mesh::read("main.ply", input)
}
