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
    /// Declares the array `name`, and its length as `name_COUNT`.
    pub fn constant(self, kernel: &Kernel, name: &str) -> String {
        let (count, dimensions) = (kernel.points.len(), kernel.shape.dimensions());
        let (vector, head, tail) = match self {
            Self::Wgsl => {
                let vector = format!("vec{dimensions}<f32>");
                let head = format!(
                    "const {name}_COUNT: u32 = {count}u;\nconst {name} = array<{vector}, {count}>("
                );
                (vector, head, ");")
            }
            Self::Glsl => {
                let vector = format!("vec{dimensions}");
                let head = format!(
                    "const int {name}_COUNT = {count};\n\
                     const {vector} {name}[{count}] = {vector}[{count}]("
                );
                (vector, head, ");")
            }
            Self::Hlsl => {
                let vector = format!("float{dimensions}");
                let head = format!(
                    "static const uint {name}_COUNT = {count};\n\
                     static const {vector} {name}[{count}] = {{"
                );
                (vector, head, "};")
            }
        };
        let line = |point: &[f32; 3]| {
            let numbers: Vec<_> = point[..dimensions].iter().map(|n| format!("{n:?}")).collect();
            format!("    {vector}({})", numbers.join(", "))
        };
        let lines = kernel.points.iter().map(line).collect::<Vec<_>>().join(",\n");
        let (mark, method, shape) = (Kernel::SHADER_MARK, &kernel.method, kernel.shape.name());
        format!("{mark}: {count} {method} points on a {shape}.\n{head}\n{lines}\n{tail}\n")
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
