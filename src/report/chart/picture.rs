//! A fine map as a small bitmap, with one pixel for each cell.
//!
//! As rectangles, such a map would look blocky and take megabytes of SVG. So plotters draws it
//! on a bitmap of its own, which lies under the rest of the chart and is stretched smoothly.

use plotters::prelude::*;

use super::canvas::{Frame, drawing_failed};
use super::palette::viridis;
use crate::error::Result;
use crate::numeric::Matrix;

/// Red, green and blue.
const CHANNELS: usize = 3;

/// Pixels in rows from the top, each as red, green and blue.
pub struct Bitmap {
    pub width: u32,
    pub height: u32,
    pub rgb: Vec<u8>,
}

impl Bitmap {
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        // Harder compression would be a noticeable part of a quick fit's time.
        encoder.set_compression(png::Compression::Fast);

        let mut writer = encoder.write_header().map_err(drawing_failed)?;
        writer.write_image_data(&self.rgb).map_err(drawing_failed)?;
        writer.finish().map_err(drawing_failed)?;
        Ok(bytes)
    }
}

/// A bitmap, and the frame that it is stretched to fill.
pub struct Picture {
    pub bitmap: Bitmap,
    pub frame: Frame,
}

impl Picture {
    /// Colours `levels`, which run from 0 to 1 with the first row lowest. A level that is not
    /// finite is left white.
    pub fn new(levels: &Matrix, frame: Frame) -> Result<Self> {
        let width = levels.ncols() as u32;
        let height = levels.nrows() as u32;
        let mut rgb = vec![u8::MAX; CHANNELS * levels.len()];

        let mut backend = BitMapBackend::with_buffer(&mut rgb, (width, height));
        for ((row, column), &level) in levels.indexed_iter() {
            if level.is_finite() {
                let row_from_top = levels.nrows() - 1 - row;
                let pixel = (column as i32, row_from_top as i32);
                let color = viridis(level).to_backend_color();
                backend.draw_pixel(pixel, color).map_err(drawing_failed)?;
            }
        }
        drop(backend);

        let bitmap = Bitmap { width, height, rgb };
        Ok(Self { bitmap, frame })
    }
}
