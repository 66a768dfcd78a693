//! Pixels: the PNG of a chart, and the image inside a map.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;

use super::palette::viridis;
use crate::error::{Error, Result};
use crate::numeric::Matrix;

/// Twice the SVG's size, which is sharp in print and on dense screens.
const MAGNIFICATION: f32 = 2.0;

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot draw a chart: {cause}"))
}

/// Sets all text in the one font that is built in, so that no system font is needed.
struct BuiltinFont;

impl usvg::FontResolver for BuiltinFont {
    fn select_font(&self, _: &usvg::Font) -> Option<usvg::FontKey> {
        Some(usvg::FontKey(0))
    }

    fn select_fallback(
        &self,
        _: char,
        _: &usvg::Font,
        _: &[usvg::FontKey],
    ) -> Option<usvg::FontKey> {
        None
    }

    fn load(&self, _: usvg::FontKey) -> Option<usvg::FontData> {
        Some(usvg::FontData::new(dejavu::sans::regular(), 0))
    }
}

pub fn png(svg: &str) -> Result<Vec<u8>> {
    let resolvers = usvg::Resolvers {
        font: &BuiltinFont,
        ..usvg::Resolvers::default()
    };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers).map_err(failed)?;
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|length| (MAGNIFICATION * length) as u32);
    let mut pixels = Pixmap::new(width, height).ok_or_else(|| failed("it has no area"))?;
    resvg::render(
        &tree,
        Transform::from_scale(MAGNIFICATION, MAGNIFICATION),
        &mut pixels.as_mut(),
    );
    // The background is opaque, so the fourth channel says nothing.
    let colors: Vec<u8> = pixels
        .data()
        .as_chunks()
        .0
        .iter()
        .flat_map(|&[red, green, blue, _]| [red, green, blue])
        .collect();
    encode(width, height, png::ColorType::Rgb, &colors)
}

/// A PNG with a pixel for each level from 0 to 1, the first row lowest. Levels that are not finite are clear.
pub fn color_image(levels: &Matrix) -> Result<Vec<u8>> {
    let pixel = |level: &f64| {
        let [red, green, blue] = viridis(*level);
        if level.is_finite() {
            [red, green, blue, 255]
        } else {
            [0; 4]
        }
    };
    let colors: Vec<u8> = levels
        .slice(ndarray::s![..;-1, ..])
        .iter()
        .flat_map(pixel)
        .collect();
    encode(
        levels.ncols() as u32,
        levels.nrows() as u32,
        png::ColorType::Rgba,
        &colors,
    )
}

fn encode(width: u32, height: u32, color: png::ColorType, pixels: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(color);
    encoder.set_compression(png::Compression::Fast);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels))
        .map_err(failed)?;
    Ok(bytes)
}
