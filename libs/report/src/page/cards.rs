//! A card for each job of the gallery: its pictures, its figures and why it ran.

use bakehouse_assets::paths;
use bakehouse_catalog::{Blank, Drawn};
use bakehouse_pipeline::Status;

use super::facts;
use super::problems::Problems;
use crate::entry::{Asset, Entry};
use crate::figures::Figure;
use crate::gallery::{Gallery, MAX_CARDS};
use crate::html::{Html, breakable, html};
use crate::units;

/// The most files of one job that are listed.
const MAX_FILES: usize = 64;

pub fn render(entries: &[Entry], gallery: &Gallery, problems: &Problems) -> Html {
    if entries.is_empty() {
        return html!("");
    }
    let note = (entries.len() > MAX_CARDS).then(|| {
        html!(
            r##"<p class="note">Thumbnails are limited to {} of the {} jobs: those with problems first, then those that ran. The rest are under <a href="#others">Other jobs</a>.</p>"##,
            MAX_CARDS,
            units::count(entries.len() as u64),
        )
    });
    let cards = gallery.0.iter().map(|(number, drawn)| card(&entries[*number], drawn, problems));
    html!("{}<div class=\"cards\">\n{}</div>", note, cards.collect::<Html>())
}

fn card(entry: &Entry, drawn: &[Drawn], problems: &Problems) -> Html {
    let status = entry.report.status;
    let line = [entry.report.job.tool.to_owned(), facts::size(entry), facts::run_time(entry)];
    let parts = line.iter().filter(|part| !part.is_empty()).enumerate();
    let line = parts
        .map(|(index, part)| html!("{}<span>{}</span>", if index > 0 { " · " } else { "" }, part));
    let headlines = figures("headlines", entry.figures.iter().filter(|figure| figure.is_headline));
    let said = entry.summary.as_ref().map(|summary| html!(r#"<p class="said">{}</p>"#, summary));
    // A tool's line mostly repeats its headlines.
    let (said, folded) = if headlines.is_some() { (None, said) } else { (said, None) };
    let why = (!entry.reasons.is_empty()).then(|| {
        let title = match status {
            Status::Built => "Why it ran",
            Status::Cached => "Why it was fetched",
            _ => "Why it is due",
        };
        html!(r#"<div class="why"><h4>{}</h4>{}</div>"#, title, facts::reasons(entry))
    });
    html!(
        r#"<article class="card {}" id="job-{}">{}<div class="body"><h3 title="{}"><span>{}</span></h3><p class="path" title="{}">{}</p><p class="meta">{} {}</p>{}{}{}{}{}</div></article>
"#,
        status.name(),
        entry.number,
        stage(entry, drawn),
        entry.title,
        breakable(&entry.title),
        entry.output,
        breakable(&entry.output),
        facts::badge(status),
        line.collect::<Html>(),
        facts::trouble(entry, problems),
        headlines,
        said,
        why,
        details(entry, folded),
    )
}

/// The pictures of a card: the job's own output with any others inset, or a folder's files in a
/// grid.
fn stage(entry: &Entry, drawn: &[Drawn]) -> Html {
    let mut pictures = Vec::new();
    for (asset, drawn) in entry.assets.iter().zip(drawn) {
        pictures.extend(drawn.iter().flatten().map(|picture| {
            let class = match (picture.is_drawing, entry.draws_data_sheets) {
                (true, true) => "drawing data-sheet",
                (true, false) => "drawing",
                (false, _) => "picture",
            };
            let text = format!("{}: {}", asset.name, picture.caption);
            html!(
                r#"<img class="{}" alt="{}" title="{}" src="{}">"#,
                class,
                text,
                text,
                picture.uri
            )
        }));
    }
    let has_lead = entry.assets.first().is_some_and(|asset| asset.path == entry.report.job.output);
    let is_led = has_lead || entry.assets.first().is_some_and(Asset::stands_for_folder);
    let layout = match pictures.len() {
        0 | 1 => "single",
        2 | 3 if is_led => "inset",
        2 => "pair",
        3 | 4 => "by-two",
        5..=9 => "by-three",
        _ => "by-four",
    };
    let note = match entry.assets.len() {
        _ if pictures.is_empty() => None,
        _ if !entry.is_current() => Some("From its last good run".to_owned()),
        all if all > pictures.len() && !has_lead => {
            Some(format!("{} of {all} files", pictures.len()))
        }
        _ => None,
    };
    if pictures.is_empty() {
        pictures.push(placeholder(entry.assets.first(), drawn.first()));
    }
    let note = note.map(|note| html!(r#"<span class="tag">{}</span>"#, note));
    html!(
        r#"<div class="stage {}">{}{}</div>"#,
        layout,
        pictures.into_iter().collect::<Html>(),
        note
    )
}

fn placeholder(asset: Option<&Asset>, drawn: Option<&Drawn>) -> Html {
    let why = match drawn {
        None => "No output",
        Some(Err(Blank::Unreadable)) => "No thumbnail: it cannot be read",
        Some(Err(Blank::TooLarge)) => "No thumbnail: it is too large",
        Some(Err(Blank::Skipped)) => "No thumbnail: time or space ran out",
        Some(_) => "No thumbnail for this kind of file",
    };
    let kind = asset.map(|asset| html!("<b>{}</b>", paths::extension(&asset.path)));
    html!(r#"<p class="blank">{}{}</p>"#, kind, why)
}

fn figures<'a>(class: &str, figures: impl Iterator<Item = &'a Figure>) -> Option<Html> {
    let pair = |it: &Figure| html!("<div><dt>{}</dt><dd>{}</dd></div>", it.label, it.value);
    let pairs: Html = figures.map(pair).collect();
    (!pairs.is_empty()).then(|| html!(r#"<dl class="{}">{}</dl>"#, class, pairs))
}

fn details(entry: &Entry, said: Option<Html>) -> Html {
    let files = entry.assets.iter().take(MAX_FILES).map(|asset| {
        html!(
            r#"<li><span class="path">{}</span><span>{}</span></li>"#,
            breakable(&asset.name),
            units::bytes(asset.bytes)
        )
    });
    html!(
        r#"<details><summary>Details</summary><p class="path">from {}</p>{}{}<ul class="files">{}{}</ul></details>"#,
        breakable(&entry.input),
        said,
        figures("figures", entry.figures.iter().filter(|figure| !figure.is_headline)),
        files.collect::<Html>(),
        facts::more(entry.assets.len(), MAX_FILES),
    )
}
