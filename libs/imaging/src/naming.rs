//! What artists' file names say of a map.

use std::path::Path;

use bakehouse_assets::image::Content;

/// How the names of maps end that hold no colours.
const NORMAL_WORDS: &str = "normal normals normalgl normaldx nrm nor";
const DATA_WORDS: &str = "ao occlusion orm arm rough roughness metallic metalness roughmetal height \
    disp displacement bump opacity heightmap elevation dem dsm dtm";
/// Words that may follow those, as in `brick_nor_gl_4k`.
const TRAILING_WORDS: [&str; 5] = ["map", "gl", "ogl", "dx", "k"];

/// Normals or data, if the last word of the file's name says so.
pub fn content_of_name(path: &Path) -> Option<Content> {
    let stem = path.file_stem()?.to_string_lossy();
    let mut words = stem.rsplit(|letter: char| !letter.is_alphabetic());
    let last = words.find(|it| !it.is_empty() && !TRAILING_WORDS.contains(&&*it.to_lowercase()))?;
    // In camel case, a word starts at each capital that follows a small letter.
    let starts_word = |at: &usize| last[..*at].ends_with(char::is_lowercase);
    let starts = last.match_indices(char::is_uppercase).map(|(at, _)| at).filter(starts_word);
    [0].into_iter().chain(starts).find_map(|start| {
        let word = last[start..].to_lowercase();
        let lists = [(NORMAL_WORDS, Content::Normal), (DATA_WORDS, Content::Data)];
        lists.into_iter().find(|(list, _)| list.split(' ').any(|it| it == word)).map(|it| it.1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_word_counts() {
        for (name, expected) in [
            ("brick_nor_gl_4k.png", Some(Content::Normal)),
            ("Bricks_2K-JPG_NormalDX.jpg", Some(Content::Normal)),
            ("Helmet_OcclusionRoughMetal.png", Some(Content::Data)),
            ("metallicRoughness.1001.png", Some(Content::Data)),
            ("Helmet_MetalPartsMat_BaseColor.png", None),
            ("rough_stone.png", None),
            ("FARM.png", None),
        ] {
            assert_eq!(content_of_name(Path::new(name)), expected, "{name}");
        }
    }
}
