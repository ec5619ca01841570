//! Small files whose headers claim whatever a test asks for.

use std::io::Write;

use flate2::write::DeflateEncoder;

/// For each format that can be so large, a name and the start of a square RGB image.
pub fn image_headers(side: u16) -> [(&'static str, Vec<u8>); 6] {
    let (big, little) = (side.to_be_bytes(), side.to_le_bytes());
    let frame = b"\x03\x01\x11\0\x02\x11\0\x03\x11\0";
    let scan = b"\xff\xda\0\x0c\x03\x01\0\x02\0\x03\0\0\x3f\0\0\0\xff\xd9";
    [
        ("a.png", png(side.into())),
        ("a.jpg", [&b"\xff\xd8\xff\xc0\0\x11\x08"[..], &big, &big, frame, scan].concat()),
        ("a.tif", tiff(side.into(), &[])),
        ("a.tga", [&[0, 0, 2][..], &[0; 9], &little, &little, &[24, 0]].concat()),
        ("a.exr", exr(side.into())),
        ("a.hdr", format!("#?RADIANCE\n\n-Y {side} +X {side}\n").into()),
    ]
}

pub fn png(side: u32) -> Vec<u8> {
    let chunk = |body: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(body);
        [&(body.len() as u32 - 4).to_be_bytes(), body, &crc.sum().to_be_bytes()].concat()
    };
    let header =
        [&b"IHDR"[..], &side.to_be_bytes(), &side.to_be_bytes(), &[8, 2, 0, 0, 0]].concat();
    [b"\x89PNG\r\n\x1a\n".to_vec(), chunk(&header), chunk(b"IDAT\x78\x01")].concat()
}

/// `more` has further tags, each with its count and its value or offset.
pub fn tiff(side: u32, more: &[(u16, u32, u32)]) -> Vec<u8> {
    let plain = [(256, side), (257, side), (258, 8), (262, 2), (273, 8), (277, 3), (279, 3)];
    let tags = [&plain.map(|(tag, value)| (tag, 1, value)), more].concat();
    let mut file = [&b"II*\0\x08\0\0\0"[..], &(tags.len() as u16).to_le_bytes()].concat();
    for (tag, count, value) in tags {
        file.extend(
            [&tag.to_le_bytes()[..], &[4, 0], &count.to_le_bytes(), &value.to_le_bytes()].concat(),
        );
    }
    file.extend([0; 4]);
    file
}

fn exr(side: u32) -> Vec<u8> {
    let window = [0, 0, side - 1, side - 1].map(u32::to_le_bytes).concat();
    let channel =
        |name| [&[name, 0][..], &[2_u32, 0, 1, 1].map(u32::to_le_bytes).concat()].concat();
    let channels = [channel(b'B'), channel(b'G'), channel(b'R'), vec![0]].concat();
    let mut file = b"\x76\x2f\x31\x01\x02\0\0\0".to_vec();
    for (name_and_type, value) in [
        ("channels\0chlist\0", &channels[..]),
        ("compression\0compression\0", &[3]),
        ("dataWindow\0box2i\0", &window),
        ("displayWindow\0box2i\0", &window),
        ("lineOrder\0lineOrder\0", &[0]),
    ] {
        file.extend(
            [name_and_type.as_bytes(), &(value.len() as u32).to_le_bytes(), value].concat(),
        );
    }
    file.push(0);
    file
}

pub fn webp(chunks: &[Vec<u8>]) -> Vec<u8> {
    let body = chunks.concat();
    [&b"RIFF"[..], &(body.len() as u32 + 4).to_le_bytes(), b"WEBP", &body].concat()
}

/// The chunk of a lossless picture with alpha.
pub fn webp_picture(side: u32) -> Vec<u8> {
    let header = (side - 1) | ((side - 1) << 14) | (1 << 28);
    [&b"VP8L\x0e\0\0\0\x2f"[..], &header.to_le_bytes(), &[0; 9]].concat()
}

/// A deflate stream of so many mebibytes, which has no end.
pub fn deflated_zeros(mebibytes: usize) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(&vec![0; 1 << 20]).unwrap();
    encoder.flush().unwrap();
    encoder.get_ref().repeat(mebibytes)
}

/// A zip of one deflated entry, which states that entry's length and its number of entries.
pub fn zip(name: &str, deflated: &[u8], length: u32, entries: u64) -> Vec<u8> {
    let sizes = [0, 0, deflated.len() as u32, length, name.len() as u32].map(u32::to_le_bytes);
    let facts = [&[20, 0, 0, 0, 8, 0], sizes.as_flattened()].concat();
    let entry = [b"PK\x03\x04", &facts[..], name.as_bytes(), deflated].concat();
    let directory = [&b"PK\x01\x02\x14\0"[..], &facts, &[0; 14], name.as_bytes()].concat();
    let (start, size) = (entry.len() as u64, directory.len() as u64);
    let counts = [entries, entries, size, start].map(u64::to_le_bytes);
    let end_64 = [
        &b"PK\x06\x06"[..],
        &44_u64.to_le_bytes(),
        &[45, 0, 45, 0],
        &[0; 8],
        counts.as_flattened(),
    ];
    let locator = [&b"PK\x06\x07\0\0\0\0"[..], &(start + size).to_le_bytes(), &[1, 0, 0, 0]];
    let end = [&b"PK\x05\x06\0\0\0\0"[..], &[0xff; 12], &[0, 0]];
    [entry, directory, end_64.concat(), locator.concat(), end.concat()].concat()
}
