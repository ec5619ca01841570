//! The false colours of the lux view, for its shader and its legend.

use bakehouse_assets::image::srgb;
use bakehouse_imaging::color::LUX_BANDS as BANDS;
use egui::{Color32, RichText, Ui};

/// Declares `lux_color`.
pub fn wgsl() -> String {
    let band = |(start, color): &(u32, [u8; 3])| {
        let [r, g, b] = color.map(|code| srgb::to_linear(f32::from(code) / 255.0));
        format!("if lux >= {start}.0 {{ return vec3f({r:?}, {g:?}, {b:?}); }}\n")
    };
    let bands: String = BANDS.iter().rev().map(band).collect();
    format!("fn lux_color(lux: f32) -> vec3f {{\n{bands}return vec3f(0.0);\n}}\n")
}

pub fn legend(ui: &mut Ui) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.label("Lux from ");
        for (start, [r, g, b]) in BANDS {
            let ink = if start < 50 { Color32::WHITE } else { Color32::BLACK };
            let swatch = RichText::new(format!(" {start} "))
                .color(ink)
                .background_color(Color32::from_rgb(r, g, b));
            ui.add(egui::Label::new(swatch).extend());
        }
    });
}
