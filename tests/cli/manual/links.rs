//! Links between the pages, as GitHub resolves them.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use super::{Page, root};

/// The anchors of a page's headings. A repeated one gets a number.
fn anchors(page: &Page) -> BTreeSet<String> {
    let mut anchors = BTreeSet::new();
    for heading in page.prose().lines().filter(|line| line.starts_with('#')) {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        let name = title.replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "");
        let numbered = (1..).map(|number| format!("{name}-{number}"));
        let free = [name.clone()].into_iter().chain(numbered).find(|it| !anchors.contains(it));
        anchors.extend(free);
    }
    anchors
}

/// The file and the anchor of each link into the repository.
fn links(page: &Page) -> Vec<(PathBuf, String)> {
    let prose = page.prose();
    let targets = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
    let resolve = |target: &str| {
        let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
        let mut path = page.path.clone();
        if !file.is_empty() {
            path.pop();
        }
        for part in Path::new(file).components() {
            match part {
                Component::ParentDir => _ = path.pop(),
                _ => path.push(part),
            }
        }
        (path, anchor.to_owned())
    };
    targets.filter(|target| !target.contains("://")).map(resolve).collect()
}

#[test]
fn every_link_and_anchor_resolves() {
    let pages = Page::all();
    let anchors = Vec::from_iter(pages.iter().map(|page| (&page.path, anchors(page))));
    let (mut broken, mut count) = (Vec::new(), 0);
    for page in &pages {
        for (file, anchor) in links(page) {
            let is_a_heading =
                anchors.iter().any(|(it, all)| **it == file && all.contains(&anchor));
            if !(is_a_heading || anchor.is_empty() && file.exists()) {
                broken.push(format!("{}: {}#{anchor}", page.path.display(), file.display()));
            }
            count += 1;
        }
    }
    assert!(broken.is_empty(), "these links lead nowhere:\n{}", broken.join("\n"));
    assert!(count >= 300, "only {count} links were found");
}

#[test]
fn the_index_lists_every_page() {
    let index = Page::open("docs/README.md");
    let listed = BTreeSet::from_iter(links(&index).into_iter().map(|(file, _)| file));
    let mut missing = Vec::from_iter(Page::all().into_iter().map(|page| page.path));
    missing.retain(|it| it.starts_with(root().join("docs")) && *it != index.path);
    missing.retain(|it| !listed.contains(it));
    assert!(missing.is_empty(), "docs/README.md lacks {missing:?}");
}
