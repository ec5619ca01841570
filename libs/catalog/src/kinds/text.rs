//! SVG drawings and shader code, which are written for other programs.

use std::path::Path;

use bakehouse_assets::image::Size;
use bakehouse_assets::{Disk, Error, Files, Result, text};
use bakehouse_formats::points::Kernel;
use serde_json::json;

use super::head;
use crate::kind::Recognise;
use crate::thumbnail::budget;
use crate::{Blank, Description, Drawn, Kind, Picture};

/// An SVG goes into the page as it is.
const MAX_SVG_BYTES: u64 = 512 << 10;

pub const SVG: Kind = Kind {
    thumbnail: draw_svg,
    ..Kind::output(Recognise::Extensions(&["svg"]), |bytes| {
        describe_text("svg", "an SVG drawing", bytes, &["</svg>"])
    })
};

pub const SHADER: Kind = Kind {
    is_output: |path| head(path, Kernel::SHADER_MARK.len()) == Kernel::SHADER_MARK.as_bytes(),
    ..Kind::output(Recognise::Extensions(&["wgsl", "glsl", "hlsl", "hlsli"]), |bytes| {
        describe_text("shader", "shader code", bytes, &[";", "}"])
    })
};

/// Such a file can only be checked for being cut short.
fn describe_text(kind: &str, name: &str, bytes: &[u8], ends: &[&str]) -> Result<Description> {
    let text = text::decode(bytes);
    if !ends.iter().any(|end| text.trim_end().ends_with(end)) {
        return Err(Error::new(format!("it does not end as {name} does")));
    }
    let rows = vec![("file", format!("{name} of {} bytes", bytes.len()))];
    Ok(Description::new(rows, json!({ "kind": kind, "bytes": bytes.len() })))
}

/// Inside an `<img>` an SVG can neither run a script nor fetch anything.
fn draw_svg(path: &Path, _: Size) -> Drawn {
    if budget::length(path)? > MAX_SVG_BYTES {
        return Err(Blank::TooLarge);
    }
    let bytes = Disk.read(path)?;
    let text = String::from_utf8_lossy(&bytes);
    // A browser shows a broken image for one that is cut short or lacks its namespace.
    if !text.contains("http://www.w3.org/2000/svg") || !text.contains("</svg>") {
        return Err(Blank::Unreadable);
    }
    Ok(vec![Picture { is_drawing: true, ..Picture::new("image/svg+xml", &bytes, "Drawing") }])
}
