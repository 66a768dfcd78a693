//! The few SVG elements that charts are made of.

use base64::Engine;
use skrifa::MetadataProvider;
use skrifa::instance::{LocationRef, Size};

use crate::text::printable;

pub const FONT_SIZE: f64 = 13.0;

/// Makes any text safe as the content of an element or a quoted attribute, in SVG and in HTML.
pub fn escape(text: &str) -> String {
    printable(text, usize::MAX)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub fn data_address(media_type: &str, bytes: &[u8]) -> String {
    format!(
        "data:{media_type};base64,{}",
        base64::engine::general_purpose::STANDARD.encode(bytes)
    )
}

pub fn text_width(text: &str) -> f64 {
    let Ok(font) = skrifa::FontRef::new(dejavu::sans::regular()) else {
        return 0.0;
    };
    let (glyphs, metrics) = (
        font.charmap(),
        font.glyph_metrics(Size::new(FONT_SIZE as f32), LocationRef::default()),
    );
    text.chars()
        .map(|c| {
            glyphs
                .map(c)
                .and_then(|glyph| metrics.advance_width(glyph))
                .map_or(FONT_SIZE, f64::from)
        })
        .sum()
}

#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The pixel at fractions of the width and the height, from the lower left. Far points are drawn in.
    pub fn at(&self, x: f64, y: f64) -> (f64, f64) {
        (
            self.left + x.clamp(-50.0, 50.0) * self.width,
            self.top + (1.0 - y.clamp(-50.0, 50.0)) * self.height,
        )
    }

    pub fn attributes(&self) -> String {
        format!(
            r#"x="{:.1}" y="{:.1}" width="{:.1}" height="{:.1}""#,
            self.left, self.top, self.width, self.height
        )
    }
}

#[derive(Default)]
pub struct Svg(String);

impl Svg {
    pub fn raw(&mut self, element: &str) {
        self.0.push_str(element);
        self.0.push('\n');
    }

    /// `anchor` is start, middle or end. The text is centred on `y`.
    pub fn text(&mut self, (x, y): (f64, f64), anchor: &str, text: &str) {
        if !text.is_empty() {
            self.raw(&format!(
                r#"<text x="{x:.1}" y="{:.1}" text-anchor="{anchor}">{}</text>"#,
                y + 0.35 * FONT_SIZE,
                escape(text)
            ));
        }
    }

    /// Text that reads upwards, centred on a point.
    pub fn upright_text(&mut self, (x, y): (f64, f64), text: &str) {
        self.raw(&format!(r#"<g transform="rotate(-90 {x:.1} {y:.1})">"#));
        self.text((x, y), "middle", text);
        self.raw("</g>");
    }

    pub fn path(&mut self, points: &[(f64, f64)], attributes: &str) {
        let steps: Vec<String> = points
            .iter()
            .map(|(x, y)| format!("{x:.2} {y:.2}"))
            .collect();
        if steps.len() > 1 {
            self.raw(&format!(r#"<path d="M{}" {attributes}/>"#, steps.join("L")));
        }
    }

    pub fn dots(&mut self, points: &[(f64, f64)], radius: f64, attributes: &str) {
        self.raw(&format!("<g {attributes}>"));
        for (x, y) in points {
            self.0.push_str(&format!(
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}"/>"#
            ));
        }
        self.raw("</g>");
    }

    pub fn finish(self, width: f64, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
             font-family=\"DejaVu Sans, Verdana, sans-serif\" font-size=\"{FONT_SIZE}\" fill=\"#222\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
            self.0
        )
    }
}
