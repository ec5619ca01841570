//! The colours of vertices and of faces.

use super::header::{Element, Scalar};
use super::records::Record;
use crate::mesh::colors::{self, Full, NO_COLOR};
use crate::mesh::draft::Draft;

const LISTS: [&str; 8] =
    ["color", "colors", "colour", "rgb", "rgba", "vertex_color", "vertex_colors", "face_colors"];

#[derive(Clone, Copy)]
pub enum ColorLayout {
    Channels { rgb: [usize; 3], alpha: Option<usize> },
    List(usize),
}

impl ColorLayout {
    pub fn of(element: &Element) -> Option<Self> {
        let find = |name: &str| element.find(&[name], false);
        let three = |[a, b, c]: [&str; 3]| Some([find(a)?, find(b)?, find(c)?]);
        let rgb = three(["red", "green", "blue"])
            .or(three(["diffuse_red", "diffuse_green", "diffuse_blue"]))
            .or(three(["r", "g", "b"]));
        let alpha = element.find(&["alpha", "diffuse_alpha"], false);
        rgb.map(|rgb| Self::Channels { rgb, alpha }).or(element.find(&LISTS, true).map(Self::List))
    }

    /// A warning, if the element seems to have a colour in a form that is not read.
    pub fn unread(element: &Element) -> Option<String> {
        let is_color = |name: &&String| {
            name.ends_with("red") || ["color", "colour", "rgb"].iter().any(|it| name.contains(it))
        };
        let name = element.properties.iter().map(|property| &property.name).find(is_color)?;
        let warning = format!("the {} property `{name}` is not read as a colour", element.name);
        Self::of(element).is_none().then_some(warning)
    }

    /// For the colour and for alpha.
    pub fn full(self, element: &Element) -> [Full; 2] {
        let properties = match self {
            Self::Channels { rgb, alpha } => [rgb[0], alpha.unwrap_or(rgb[0])],
            Self::List(list) => [list; 2],
        };
        properties.map(|property| match element.properties[property].kind {
            Scalar::U8 => Full::Byte,
            Scalar::U16 => Full::Word,
            _ => Full::Unknown,
        })
    }

    /// As it is written. What it lacks is that of [`NO_COLOR`].
    #[inline]
    pub fn read(self, record: &Record) -> [f32; 4] {
        let color = match self {
            Self::Channels { rgb, alpha } => {
                let [r, g, b] = rgb.map(|property| record.value(property));
                [r, g, b, alpha.map_or(f64::NAN, |property| record.value(property))]
            }
            Self::List(list) => match *record.list(list) {
                [r, g, b] => [r, g, b, f64::NAN],
                [r, g, b, alpha, ..] => [r, g, b, alpha],
                _ => return NO_COLOR,
            },
        };
        color.map(|channel| channel as f32)
    }
}

/// The colours of faces, as they are written.
#[derive(Default)]
pub struct FaceColors {
    /// For each triangle of each part.
    by_part: Vec<Vec<[f32; 4]>>,
    pub full: Option<[Full; 2]>,
}

impl FaceColors {
    pub fn set(&mut self, part: usize, triangle: usize, color: [f32; 4]) {
        self.by_part.resize(self.by_part.len().max(part + 1), Vec::new());
        self.by_part[part].resize(triangle, NO_COLOR);
        self.by_part[part].push(color);
    }

    /// Exporters fill in one colour, such as white, for whichever of vertices and faces has none.
    pub fn apply(self, draft: &mut Draft) {
        let Some(full) = self.full else { return };
        if !draft.mesh.colors.is_empty() {
            let do_faces_vary = varies(self.by_part.iter().flatten());
            let are_vertices_white = draft.mesh.colors.iter().all(|color| color[..3] == [1.0; 3]);
            if !are_vertices_white && (varies(draft.mesh.colors.iter()) || !do_faces_vary) {
                return draft
                    .warn("the faces' colours are left out, as the vertices have their own");
            } else if !are_vertices_white {
                draft.warn("the vertices' one colour is left out, as the faces have their own");
            }
        }
        colors::paint_faces(&mut draft.mesh, &mut draft.positions, &self.by_part);
        colors::linearize(&mut draft.mesh.colors, full, &mut draft.mesh.warnings);
    }
}

fn varies<'a>(colors: impl Iterator<Item = &'a [f32; 4]>) -> bool {
    let mut colors = colors.map(|color| color.map(f32::to_bits));
    let first = colors.next();
    colors.any(|color| Some(color) != first)
}
