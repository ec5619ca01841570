//! Reads the images, and puts them together as one at the size of the largest.

use std::path::Path;

use bakehouse_assets::image::{self, Content, Image, Size, TexelFormat, Texels, Wrap};
use bakehouse_assets::mesh::Role;
use bakehouse_assets::paths;
use bakehouse_imaging::color::LUMINANCE;
use bakehouse_imaging::material::{Tuning, is_grey};
use bakehouse_imaging::naming::content_of_name;
use bakehouse_imaging::normals::is_normal_map;
use bakehouse_imaging::resample::{Filter, resize};
use bakehouse_tool::{Context, Error, Result};
use glam::Vec4;

use crate::options::{Meaning, Options, Storage};
use crate::range::warn_of_floats;

pub fn compose(
    input: &Path,
    size: Size,
    wrap: [Wrap; 2],
    options: &Options,
    context: &Context,
) -> Result<Texels> {
    let image = read(input, context)?;
    let content = content(&image, input, options, context).map_err(|error| error.in_file(input))?;
    warn_of_floats(&image, content, input, context);
    // Only colour keeps its alpha through decoding.
    let has_fourth_channel = content != Content::Color && image.channels.has_alpha();
    let mut alpha = has_fourth_channel.then(|| image.clone()).map(alpha_of).transpose()?.flatten();
    // Half floats take half the room, so they stay where they hold every value.
    let stored = if image.needs_32_bits() { content.at_full_precision() } else { content };
    let mut texels = image.into_texels(stored).map_err(|error| error.in_file(input))?;
    if content == Content::Orm {
        texels = pack(input, texels, size, wrap, options, context)?;
    }
    if let Some(path) = &options.alpha {
        alpha = Some(opacity(path, context).map_err(|error| error.in_file(path))?);
    }
    if options.flip_green {
        texels.update(|value| value.with_y(1.0 - value.y));
    }
    let fitted = |it: Texels| match it.size == size {
        true => it,
        false => resize(&it, size, Some(Filter::Triangle), wrap),
    };
    let texels = fitted(texels);
    let Some(alpha) = alpha.map(fitted) else { return Ok(texels) };
    let mut texels =
        Texels::from_rows(size, TexelFormat { has_alpha: true, ..texels.format }, |y, values| {
            texels.format.read(texels.row(y), values);
            values
                .iter_mut()
                .zip(alpha.values(y))
                .for_each(|(value, alpha)| value.w = alpha.x.clamp(0.0, 1.0));
        });
    texels.drop_opaque_alpha();
    Ok(texels)
}

fn read(path: &Path, context: &Context) -> Result<Image> {
    context.check_cancelled()?;
    let image = image::load(path, context)?;
    if image.orientation != 1 {
        let name = paths::shown(path).display();
        context.warn(format!(
            "the EXIF orientation of {name} is dropped: UVs address the stored pixels"
        ));
    }
    Ok(image)
}

/// An image's alpha, or its brightness if it is opaque. Many programs save an opacity map as RGBA.
fn opacity(path: &Path, context: &Context) -> Result<Texels> {
    let image = read(path, context)?;
    if image.channels.has_alpha() {
        if let Some(alpha) = alpha_of(image.clone())? {
            return Ok(alpha);
        }
        let name = paths::shown(path).display();
        context
            .warn(format!("the alpha of {name} is opaque, so its brightness is taken for alpha"));
    }
    let mut grey = image.into_texels(Content::Data)?;
    grey.update(|value| Vec4::splat(value.dot(LUMINANCE.extend(0.0))));
    Ok(grey)
}

/// An image's alpha as grey data, unless it is opaque.
fn alpha_of(image: Image) -> Result<Option<Texels>> {
    let color = image.into_texels(Content::Color)?;
    let format = TexelFormat { content: Content::Data, has_alpha: false, ..color.format };
    Ok(color.format.has_alpha.then(|| {
        Texels::from_rows(color.size, format, |y, values| {
            color.format.read(color.row(y), values);
            values.iter_mut().for_each(|value| *value = Vec4::splat(value.w));
        })
    }))
}

fn content(image: &Image, path: &Path, options: &Options, context: &Context) -> Result<Content> {
    let packs = options.channels().iter().any(|(_, image)| image.is_some());
    let of_codec = match options.codec {
        Some(Storage::Blocks(blocks)) => blocks.implied_content(),
        _ => None,
    };
    let content = match options.content {
        Meaning::Auto | Meaning::Data if packs => Content::Orm,
        _ if packs => {
            return Err(Error::new("packed channels are data, and `content` says otherwise"));
        }
        Meaning::Color => Content::Color,
        Meaning::Normal => Content::Normal,
        Meaning::Data => Content::Data,
        Meaning::Auto if options.flip_green => Content::Normal,
        Meaning::Auto => of_codec.unwrap_or_else(|| guess(image, path, context)),
    };
    if options.flip_green && content != Content::Normal {
        return Err(Error::new(
            "`flip-green` is for a normal map, and the other options say otherwise",
        ));
    } else if content == Content::Normal && image.channels.colours() != 3 {
        return Err(Error::new("a normal map needs red, green and blue channels"));
    }
    Ok(content)
}

/// By its pixels, and then by its name. A grey "normal" map holds heights.
fn guess(image: &Image, path: &Path, context: &Context) -> Content {
    let (content, what) = match content_of_name(path) {
        _ if is_normal_map(image) => (Content::Normal, "looks like a normal map"),
        Some(Content::Normal) if image.channels.colours() == 3 => {
            (Content::Normal, "is named as a normal map")
        }
        Some(_) => (Content::Data, "is named as data, and not as colour"),
        None if image.looks_measured() => (Content::Data, "looks like heights or other data"),
        None => return Content::Color,
    };
    context.warn(format!("the image {what}, and is taken for that; say what it is with `content`"));
    content
}

/// Occlusion, roughness and metalness in one image. What none gives is 1, as in glTF.
fn pack(
    input: &Path,
    own: Texels,
    size: Size,
    wrap: [Wrap; 2],
    options: &Options,
    context: &Context,
) -> Result<Texels> {
    let channels = options.channels();
    let free = channels.iter().filter(|(_, image)| image.is_none()).map(|(role, _)| (*role, input));
    let mut maps: Vec<(Role, &Path)> = free.take(if is_grey(&own) { 1 } else { 3 }).collect();
    if maps.is_empty() {
        context.warn("the input's colour is not used: the options give all three channels");
    }
    maps.extend(channels.iter().filter_map(|(role, image)| Some((*role, (*image)?))));
    let mut own = Some(own);
    Tuning::default().compose(&maps, size, wrap, |&path| match own.take_if(|_| path == input) {
        Some(own) => Ok(own),
        None => {
            let image = read(path, context)?;
            warn_of_floats(&image, Content::Orm, path, context);
            image.into_texels(Content::Orm).map_err(|error| error.in_file(path))
        }
    })
}
