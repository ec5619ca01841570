//! Draws the seams on each photo, and lists its neighbours with the colour step to each.

use std::collections::BTreeMap;
use std::path::Path;

use bakehouse_assets::image::{Bitmap, Content};
use bakehouse_assets::mesh::Mesh;
use bakehouse_geometry::seams::Seams;
use bakehouse_imaging::encode::{Chroma, JpegEncoder};
use bakehouse_tool::{Context, Report, Result};
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use serde_json::json;

use crate::Target;

const FOLDER: &str = "seams";
const LIST: &str = "seams.txt";
const QUALITY: u8 = 85;
/// The ΔE at which a line is yellow. It is green at none, and red from twice this.
const YELLOW_STEP: f32 = 4.0;

struct Neighbour {
    /// An index into the targets.
    photo: usize,
    step: f32,
    length: f32,
}

/// Whether `path` is the list or one of the pictures.
pub fn may_write(output: &Path, path: &Path) -> bool {
    path == output.join(LIST)
        || path.parent() == Some(&output.join(FOLDER)) && path.extension() == Some("jpg".as_ref())
}

/// Writes a picture for each colour texture and the list, and adds both to the report.
pub fn add(
    mesh: &Mesh,
    input: &Path,
    targets: &[Target],
    context: &Context,
    report: &mut Report,
) -> Result<()> {
    let photo_of = |part| {
        let texture = mesh.color_texture(part)?;
        let image = mesh.images[texture.image].repeats.unwrap_or(texture.image);
        Some((targets.iter().position(|target| target.image == image)?, texture))
    };
    let by_part: Vec<_> = mesh.parts.iter().map(photo_of).collect();
    let is_photo = |index: &usize| by_part.iter().flatten().any(|(photo, _)| photo == index);
    let photos: Vec<usize> = (0..targets.len()).filter(is_photo).collect();
    let sizes: Vec<_> = targets.iter().map(|target| target.size).collect();
    let mut seams = Seams::find(mesh, &by_part, &sizes);

    // Each photo is decoded twice, as a line's colour needs both photos and they do not all fit.
    let decode = |photo: usize| {
        context.check_cancelled()?;
        let image = &mesh.images[targets[photo].image];
        let texels = image.decode_stored(input, context)?.into_texels(Content::Color);
        texels.map_err(|error| error.in_file(image.place(input)))
    };
    let sample = |&photo: &usize| Ok((photo, seams.sample(photo, &decode(photo)?)));
    for sampled in photos.par_iter().map(sample).collect::<Vec<Result<_>>>() {
        let (photo, colors) = sampled?;
        seams.record(photo, colors);
    }
    let file =
        |photo: usize| format!("{FOLDER}/{}.jpg", targets[photo].file.trim_end_matches(".png"));
    photos.par_iter().try_for_each(|&photo| {
        let (mut picture, mut jpeg) = (decode(photo)?.into_bitmap(), Vec::new());
        picture.drop_alpha();
        draw(&seams, photo, &mut picture);
        JpegEncoder::new(QUALITY, Chroma::Full)?.encode(&picture, &mut jpeg)?;
        context.write(&context.output().join(file(photo)), &jpeg)
    })?;

    let mut lists: Vec<_> =
        photos.iter().map(|&photo| (photo, neighbours(&seams, photo))).collect();
    let worst = |list: &[Neighbour]| list.first().map_or(0.0, |first| first.step);
    lists.sort_by(|a, b| worst(&b.1).total_cmp(&worst(&a.1)));
    let mut text =
        "Each photo's neighbours, with the colour step to each as ΔE. About 2 can just be seen.\n"
            .to_owned();
    for (photo, list) in &lists {
        text += &format!("\n{}\n", targets[*photo].texture);
        for Neighbour { photo, step, length } in list {
            text += &format!("{step:7.1}  along {length:6.0} px  {}\n", targets[*photo].texture);
        }
        let entry = |it: &Neighbour| json!({ "texture": targets[it.photo].texture, "step": it.step, "length": it.length });
        let mask = &mut report.data["masks"][*photo];
        (mask["seams"], mask["neighbours"]) =
            (file(*photo).into(), list.iter().map(entry).collect());
    }
    report.data["seam_step"] = seams.mean_step().into();
    report.summary += &match seams.stretches.is_empty() {
        true => "; no two photos meet".to_owned(),
        false => format!("; the mean step across seams is {:.1} ΔE, see {LIST}", seams.mean_step()),
    };
    context.write(&context.output().join(LIST), text.as_bytes())
}

/// Worst first.
fn neighbours(seams: &Seams, photo: usize) -> Vec<Neighbour> {
    let mut sums = BTreeMap::<usize, Vec2>::new();
    for stretch in &seams.stretches {
        if let Some(own) = stretch.sides.iter().position(|side| side.photo == photo) {
            *sums.entry(stretch.sides[1 - own].photo).or_default() +=
                Vec2::new(stretch.step(), 1.0) * stretch.length;
        }
    }
    let neighbour =
        |(photo, sum): (usize, Vec2)| Neighbour { photo, step: sum.x / sum.y, length: sum.y };
    let mut list: Vec<_> = sums.into_iter().map(neighbour).collect();
    list.sort_by(|a, b| b.step.total_cmp(&a.step));
    list
}

/// Each line has a dark edge, so that it shows on any colour.
fn draw(seams: &Seams, photo: usize, picture: &mut Bitmap) {
    let extent = picture.size.as_vec2();
    let (stride, radius) = (picture.stride(), (extent.max_element() / 1200.0).max(1.0));
    for (radius, is_edge) in [(radius + 1.0, true), (radius, false)] {
        for line in &seams.lines[photo] {
            let badness = seams.stretches[line.stretch].step() / YELLOW_STEP;
            let color = Vec3::new(badness, 2.0 - badness, 0.0).clamp(Vec3::ZERO, Vec3::ONE);
            let color = (color * f32::from(!is_edge) * 255.0).as_u8vec3().to_array();
            let [from, to] = line.ends.map(|end| end * extent);
            let steps = from.distance(to).ceil().max(1.0);
            for centre in (0..=steps as u32).map(|step| from.lerp(to, step as f32 / steps)) {
                let [first, end] = [centre - radius, centre + radius]
                    .map(|corner| corner.round().clamp(Vec2::ZERO, extent).as_usizevec2());
                for y in first.y..end.y {
                    let row = &mut picture.data[y * stride..][3 * first.x..3 * end.x];
                    row.as_chunks_mut().0.fill(color);
                }
            }
        }
    }
}
