//! Turns images into a texture for a GPU: packed, resized, mipmapped and compressed.

mod compose;
mod figures;
mod gpu;
mod materials;
mod options;
mod output;
mod picture;
mod range;

use std::path::Path;

use bakehouse_assets::image::{Format, Size, Wrap};
use bakehouse_assets::{Disk, Files, footprint, mesh, paths};
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_tool::{Baker, Context, Error, Figure, Help, OutputKind, Report, Result, Tool};

pub use options::Options;
use output::Output;

/// The `texture` tool, for an image.
#[derive(Clone, Copy, Debug)]
pub struct Texture;

/// The `texture` tool, for the maps of a mesh.
#[derive(Clone, Copy, Debug)]
pub struct TextureFolder;

impl Tool for Texture {
    const NAME: &'static str = "texture";
    const VERSION: u32 = 2;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] =
        &["ktx2", "dds", "png", "jpg", "jpeg", "tif", "tiff", "webp", "tga", "exr", "hdr"];
    const HELP: Help = Help {
        about: "Resize, pack, mipmap and compress an image for a GPU",
        input: "An image, or a mesh (.obj, .gltf, .glb, .ply) for all its maps",
        output: "A texture with mips (.ktx2, .dds), or an image; for a mesh, a folder",
        examples: &[
            "bakehouse texture bricks.png -o bricks.ktx2 --wrap",
            "bakehouse texture normal-dx.png -o normal.dds --flip-green --size 1024",
            "bakehouse texture ao.png -o orm.ktx2 --roughness rough.png --metallic metal.png",
            "bakehouse texture leaves.jpg -o leaves.ktx2 --alpha opacity.png --alpha-cutoff 0.5",
            "bakehouse texture crate.glb -o textures --size 1024",
        ],
    };
    const FIGURES: &'static [Figure] = figures::FIGURES;
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        if mesh::has_mesh_extension(input) {
            let error = Error::new("the maps of a mesh go into a folder").in_file(input);
            return Err(error.with_help("leave out the output's extension"));
        }
        let (output, extension) = (context.output(), paths::extension(context.output()));
        let is_texture = ["ktx2", "dds"].contains(&extension.as_str());
        let picture =
            (!is_texture).then(|| OutputFormat::of(output, options.quality)).transpose()?;
        let unused = [
            ("codec", options.codec.is_some() && !is_texture),
            ("mips", options.mips.is_some() && !is_texture),
            ("zstd", options.zstd != options::ZSTD && extension != "ktx2"),
            (
                "quality",
                options.quality != options::QUALITY
                    && !matches!(picture, Some(OutputFormat::Jpeg { .. })),
            ),
        ];
        context.warn_of_unused(&unused, "for this output");
        let full = full_size(input, options, context)?;
        let size = options.resized(full);
        let size = output::fitted(
            &input.file_name().unwrap_or_default().to_string_lossy(),
            size,
            picture,
            options,
            context,
        )
        .map_err(|it| it.in_file(input))?;
        let wrap = [if options.wrap { Wrap::Repeat } else { Wrap::Clamp }; 2];
        let texels = compose::compose(input, full, wrap, options, context)?;
        let is_idle = options.alpha_cutoff.is_some() && !texels.format.has_alpha;
        context.warn_of_unused(&[("alpha-cutoff", is_idle)], "without alpha");
        let output = Output { source: input, path: output, picture, size, wrap };
        output.write(texels, options, context, &|done, total| context.progress(done, total))
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let decoding: u64 = options.images(input).map(|image| footprint::decoding(image, 1)).sum();
        let full = full_size(input, options, &Disk);
        let areas = full.map_or(0, |full| full.area() + options.resized(full).area().min(1 << 29));
        let may_be_float = Format::of_file(input).and_then(Format::has_floats) != Some(false);
        let texel_bytes = if may_be_float { 36 } else { 12 };
        (64 << 20) + decoding + texel_bytes * areas
    }
}

/// The size that holds the detail of every image, from their headers.
fn full_size(input: &Path, options: &Options, files: &dyn Files) -> Result<Size> {
    options.images(input).try_fold(Size::default(), |most, image| {
        let Size { width, height } = files.image_size(image)?;
        Ok(Size::new(most.width.max(width), most.height.max(height)))
    })
}

impl Tool for TextureFolder {
    const NAME: &'static str = Texture::NAME;
    const VERSION: u32 = Texture::VERSION;
    const OUTPUT: OutputKind = OutputKind::Folder;
    const HELP: Help = Texture::HELP;
    const FIGURES: &'static [Figure] = Texture::FIGURES;
    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        if !mesh::has_mesh_extension(input) {
            // The name is then no folder's, but that of a format which is not written.
            Baker::of::<Texture>()
                .check_output(context.output())
                .map_err(|it| it.in_file(context.output()))?;
        }
        materials::bake(input, options, context)
    }

    fn may_write(output: &Path, path: &Path) -> bool {
        path.parent() == Some(output) && paths::extension(path) == materials::EXTENSION
    }

    fn memory(input: &Path, _: &Options) -> u64 {
        let largest = footprint::costliest(input, 1, |image| image.decoding() + 24 * image.pixels);
        (64 << 20) + 4 * input.metadata().map_or(0, |file| file.len()) + largest
    }
}
