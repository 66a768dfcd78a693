//! A drawn chart, and the three things that its SVG needs and plotters cannot write: a size that
//! differs from the drawing's own, round joins, and a bitmap stretched under the drawing.

use base64::Engine;

use resvg::usvg;

use super::canvas::{drawing_failed, units};
use super::font::BuiltinFont;
use super::picture::Picture;
use crate::error::Result;

/// Mitred joins would put spikes on a noisy curve, and smoothed edges would leave pale seams
/// between the cells of a map.
const STYLE: &str =
    "<style>polyline{stroke-linejoin:round}rect{shape-rendering:crispEdges}</style>";

const WHITE_BACKGROUND: &str = r#"<rect width="100%" height="100%" fill="white"/>"#;

/// An address that holds a whole file, so that a document needs nothing beside it.
pub fn data_address(media_type: &str, bytes: &[u8]) -> String {
    let encoded = base64::engine::general_purpose::STANDARD.encode(bytes);
    format!("data:{media_type};base64,{encoded}")
}

fn image_element(picture: &Picture) -> Result<String> {
    let x = units(picture.frame.left);
    let y = units(picture.frame.top);
    let width = units(picture.frame.width);
    let height = units(picture.frame.height);
    let address = data_address("image/png", &picture.bitmap.to_png()?);

    let place = format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#);
    Ok(format!(
        r#"<image {place} preserveAspectRatio="none" href="{address}"/>"#
    ))
}

/// A chart in its two layers: the pictures of fine maps, and over them all the rest.
pub struct Document {
    /// In pixels.
    pub width: f64,
    pub height: f64,
    /// Its width on paper, if that was asked for.
    pub points: Option<f64>,
    pub pictures: Vec<Picture>,
    /// The SVG that plotters wrote, on a clear background.
    pub drawing: String,
}

impl Document {
    /// The whole chart.
    pub fn svg(&self) -> Result<String> {
        let mut beneath = WHITE_BACKGROUND.to_owned();
        for picture in &self.pictures {
            beneath += &image_element(picture)?;
        }
        let size = match self.points {
            Some(width) => format!(
                r#"width="{width:.2}pt" height="{:.2}pt""#,
                width * self.height / self.width
            ),
            None => self.size_in_pixels(),
        };
        Ok(self.drawing_over(&beneath, &size))
    }

    fn size_in_pixels(&self) -> String {
        format!(r#"width="{}" height="{}""#, self.width, self.height)
    }

    /// The drawing alone as shapes and glyphs, in pixels.
    pub fn tree(&self) -> Result<usvg::Tree> {
        let resolvers = usvg::Resolvers {
            font: &BuiltinFont,
            ..usvg::Resolvers::default()
        };
        let svg = self.drawing_over("", &self.size_in_pixels());
        usvg::Tree::from_str(&svg, &usvg::Options::default(), &resolvers).map_err(drawing_failed)
    }

    /// The drawing with the attributes of a `size`, and the elements `beneath` under it.
    fn drawing_over(&self, beneath: &str, size: &str) -> String {
        let view_box = format!("0 0 {} {}", units(self.width), units(self.height));
        let root =
            format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{view_box}">"#);

        let (_, after_root) = self
            .drawing
            .split_once('>')
            .expect("an SVG document opens with its root's tag");
        format!("{root}\n{STYLE}\n{beneath}{after_root}")
    }
}
