//! Bakes IES and EULUMDAT files to light textures, to polar diagrams and to each other.

mod diagram;
mod eulumdat;
mod figures;
mod ies;
mod options;
mod table;
#[cfg(test)]
mod tests;
mod texture;

use std::path::Path;

use bakehouse_assets::photometry::{self, Format, Label, Luminaire, Symmetry, Year};
use bakehouse_assets::{Disk, paths};
use bakehouse_formats::light::Container;
use bakehouse_tool::{Context, Error, Help, OutputKind, Report, Result, Tool};
use serde_json::json;

pub use options::Options;
use options::{Layout, Preset};
use table::figure;

/// The `light` tool.
#[derive(Clone, Copy, Debug)]
pub struct Light;

/// What the output's extension asks for.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Texture(Container),
    Ies,
    Eulumdat,
    Diagram,
}

impl Tool for Light {
    const NAME: &'static str = "light";
    const VERSION: u32 = 2;
    const OUTPUT: OutputKind = OutputKind::File;
    const EXTENSIONS: &'static [&'static str] = &["exr", "hdr", "ktx2", "png", "ies", "ldt", "svg"];
    const FIGURES: &'static [bakehouse_tool::Figure] = figures::FIGURES;
    const DRAWS_DATA_SHEETS: bool = true;
    const HELP: Help = Help {
        about: "Bake a photometric file to a light texture, convert it, or draw it",
        input: "A photometric file: .ies (LM-63) or .ldt (EULUMDAT)",
        output: "A texture (.exr, .hdr, .ktx2, .png), a photometric file (.ies, .ldt) or a diagram (.svg)",
        examples: &[
            "bakehouse light spot.ies -o spot.exr",
            "bakehouse light spot.ies -o spot.png --preset godot-spot --temperature 2700",
            "bakehouse light road.ies -o road.ldt --rotate 90",
            "bakehouse light road.ldt -o road.svg",
        ],
    };

    type Options = Options;

    fn bake(input: &Path, options: &Options, context: &Context) -> Result<Report> {
        let output = context.output();
        let target = Target::of(output)?;
        let mut luminaire = photometry::load(input, context)?;
        let mut notes = std::mem::take(&mut luminaire.warnings);
        adjust(&mut luminaire, options, &mut notes).map_err(|error| error.in_file(input))?;
        context.warn_of_unused(&target.unused(options), "for this output");
        context.progress(0, 1)?;

        let (peak, flux) = (luminaire.distribution.peak(), luminaire.distribution.flux());
        let mut data =
            json!({ "peak_cd": peak, "flux_lm": flux, "ballast_factor": luminaire.ballast_factor });
        let (bytes, what) = match target {
            Target::Texture(container) => {
                let baked = texture::bake(&luminaire, options, container, &mut notes);
                let (bytes, texture) = baked.map_err(|error| error.in_file(output))?;
                let (layout, size) = (texture.layout(), texture.size());
                let mut what = format!("{} texture of {size}", layout.name());
                (data["layout"], data["width"], data["height"]) =
                    (layout.name().into(), size.width.into(), size.height.into());
                if let bakehouse_formats::light::Layout::Cookie { cone } = layout {
                    data["cone_deg"] = cone.into();
                    what += &format!(" for a cone of {cone}°");
                }
                (bytes, what)
            }
            Target::Ies => {
                let year = options.year.unwrap_or(Year::Y2002);
                (
                    ies::write(&luminaire, year, &mut notes).into_bytes(),
                    Format::Ies(year).to_string(),
                )
            }
            Target::Eulumdat => {
                (eulumdat::write(&luminaire, &mut notes).into_bytes(), Format::Eulumdat.to_string())
            }
            Target::Diagram => (diagram::draw(&luminaire).into_bytes(), "polar diagram".to_owned()),
        };
        if matches!(target, Target::Ies | Target::Eulumdat) {
            check_readable(&bytes, output).map_err(|error| error.in_file(input))?;
        }
        let name = input.file_name().unwrap_or_default().display();
        notes.iter().for_each(|note| context.warn(format!("{name}: {note}")));
        context.write(output, &bytes)?;
        Ok(Report::new(
            format!("{what}; peak {} cd, {} lm", figure(peak, 4), figure(flux, 4)),
            data,
        ))
    }

    fn memory(input: &Path, options: &Options) -> u64 {
        let texels = 6 * u64::from(options.size.unwrap_or_default()).pow(2);
        (64 << 20)
            + 8 * input.metadata().map_or(0, |metadata| metadata.len())
            + 40 * texels.min(1 << 25)
    }
}

impl Target {
    fn of(output: &Path) -> Result<Self> {
        Ok(match paths::extension(output).as_str() {
            "exr" => Self::Texture(Container::Exr),
            "hdr" => Self::Texture(Container::Hdr),
            "ktx2" => Self::Texture(Container::Ktx2),
            "png" => Self::Texture(Container::Png),
            "ies" => Self::Ies,
            "ldt" => Self::Eulumdat,
            "svg" => Self::Diagram,
            _ => {
                return Err(Error::new("cannot tell the format from the name")
                    .in_file(output)
                    .with_help("end it in .exr, .hdr, .ktx2, .png, .ies, .ldt or .svg"));
            }
        })
    }

    /// For each option, whether it was given and has no meaning here.
    fn unused(self, options: &Options) -> [(&'static str, bool); 6] {
        let is_text = !matches!(self, Self::Texture(_));
        [
            ("layout", is_text && options.layout.is_some()),
            ("preset", is_text && options.preset.is_some()),
            ("size", is_text && options.size.is_some()),
            ("temperature", is_text && options.temperature.is_some()),
            ("cone", options.cone.is_some() && (is_text || !texture::is_cookie(options))),
            ("year", self != Self::Ies && options.year.is_some()),
        ]
    }
}

/// A conversion multiplies and divides the source's numbers, which can take them past what is read.
fn check_readable(converted: &[u8], output: &Path) -> Result<()> {
    photometry::parse(converted, output, &Disk).map(drop).map_err(|error| {
        Error::new(format!("once converted, it could not be read: {}", error.cause()))
            .with_help("check its multiplier, its number of lamps and their lumens")
    })
}

/// Applies the options that change the luminaire itself.
fn adjust(luminaire: &mut Luminaire, options: &Options, notes: &mut Vec<String>) -> Result<()> {
    luminaire.fit_lamp_set(options.lamp_set.map_or(1, usize::from))?;
    if options.ballast {
        luminaire.distribution.scale(luminaire.ballast_factor * luminaire.ballast_lamp_factor);
        (luminaire.ballast_factor, luminaire.ballast_lamp_factor) = (1.0, 1.0);
    }
    let degrees = options.rotate.rem_euclid(360.0);
    if degrees == 0.0 {
        return Ok(());
    }
    luminaire.distribution = luminaire.distribution.rotated(degrees);
    luminaire.labels.push(Label::new("_ROTATED", &format!("{} degrees", options.rotate)));
    let quarters = (degrees / 90.0).round() as usize;
    if degrees % 90.0 != 0.0 && luminaire.distribution.symmetry() != Symmetry::Axial {
        notes.push("the opening can turn by quarters only, and takes the nearest".to_owned());
    }
    if quarters % 2 == 1 {
        luminaire.opening = luminaire.opening.turned();
    }
    if let Some(fields) = &mut luminaire.eulumdat {
        fields.side_heights.rotate_right(quarters % 4);
        if quarters % 2 == 1 && fields.housing[1] > 0.0 {
            fields.housing.swap(0, 1);
        }
    }
    Ok(())
}
