//! EXR and TIFF: pictures that hold floats, and so all of a layer's range and precision.

use bakehouse_formats::vt::{Rect, Size};
use bakehouse_imaging::encode::OutputFormat;
use bakehouse_tool::{Report, Result};

use super::ExportJob;

pub fn export(job: &ExportJob) -> Result<Report> {
    let (ExportJob { store, context, .. }, layer) = (job, job.layers[0]);
    let (output, format) = (context.output(), OutputFormat::of(context.output(), 100)?);
    if !context.has_written(output) {
        job.spare_source(output)?;
    }
    let region = job.region_within("an image", |size| format.check_size(size).is_ok())?;
    let (image, losses) = format.describe(store.full_format(layer)?, region.size);
    losses.into_iter().for_each(|loss| context.warn(loss));
    let (rows, Size { width, height }) = (store.layout().grid.tile(), region.size);
    let band = |done: u32| {
        context.progress(done.into(), height.into())?;
        let size = Size::new(width, rows.min(height - done));
        let band = Rect { y: region.y + done, size, ..region };
        Ok(image.samples(store.read_full_region(layer, job.options.level, band)?))
    };
    context.write_seekable(output, |file| {
        let bands = (0..height).step_by(rows as usize).map(band);
        format.write(&image, bands, file).map_err(|error| error.in_file(output))
    })?;
    Ok(job.report(region, String::new()))
}
