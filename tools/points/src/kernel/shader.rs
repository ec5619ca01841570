//! A kernel as a constant array in a shading language.

use std::path::Path;

use bakehouse_formats::points::Kernel;

#[derive(Clone, Copy)]
pub enum Language {
    Wgsl,
    Glsl,
    Hlsl,
}

impl Language {
    /// Declares the array `name`, its length as `name_COUNT`, and any steps as `name_STEPS`.
    pub fn constant(self, kernel: &Kernel, name: &str) -> String {
        let (count, dimensions) = (kernel.points.len(), kernel.shape.dimensions());
        let (length, vector, scalar) = match self {
            Self::Wgsl => (
                format!("const {name}_COUNT: u32 = {count}u;"),
                format!("vec{dimensions}<f32>"),
                "f32",
            ),
            Self::Glsl => {
                (format!("const int {name}_COUNT = {count};"), format!("vec{dimensions}"), "float")
            }
            Self::Hlsl => (
                format!("static const uint {name}_COUNT = {count};"),
                format!("float{dimensions}"),
                "float",
            ),
        };
        let point = |point: &[f32; 3]| {
            let numbers: Vec<_> = point[..dimensions].iter().map(|n| format!("{n:?}")).collect();
            format!("{vector}({})", numbers.join(", "))
        };
        let (mark, method, shape) = (Kernel::SHADER_MARK, &kernel.method, kernel.shape.name());
        let mut text = format!("{mark}: {count} {method} points on a {shape}.\n{length}\n");
        text += &self.array(name, &vector, &Vec::from_iter(kernel.points.iter().map(point)));
        if !kernel.steps.is_empty() {
            let steps: Vec<_> = kernel.steps.iter().map(|step| format!("{step:?}")).collect();
            text += &self.array(&format!("{name}_STEPS"), scalar, &steps);
        }
        text
    }

    fn array(self, name: &str, kind: &str, items: &[String]) -> String {
        let count = items.len();
        let (head, tail) = match self {
            Self::Wgsl => (format!("const {name} = array<{kind}, {count}>("), ");"),
            Self::Glsl => (format!("const {kind} {name}[{count}] = {kind}[{count}]("), ");"),
            Self::Hlsl => (format!("static const {kind} {name}[{count}] = {{"), "};"),
        };
        format!("{head}\n    {}\n{tail}\n", items.join(",\n    "))
    }
}

/// The words of the stem in capitals, behind `KERNEL` if they could not start a name.
pub fn name_for(output: &Path) -> String {
    let stem = output.file_stem().unwrap_or_default().to_string_lossy().to_ascii_uppercase();
    let words = stem.split(|letter: char| !letter.is_ascii_alphanumeric());
    let mut words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let starts_well = |word: &&str| {
        word.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && !["GL", "NULL"].contains(word)
    };
    if !words.first().is_some_and(starts_well) {
        words.insert(0, "KERNEL");
    }
    words.join("_")
}
