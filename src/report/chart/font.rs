//! The built-in font. Text is measured in it, so that margins and legends fit it.
//!
//! Without a font library of its own, plotters would guess a width from the number of bytes.

use resvg::usvg;
use skrifa::instance::{LocationRef, Size};
use skrifa::{FontRef, MetadataProvider};

use super::theme::FONT_SIZE;
use crate::text::printable;

/// More characters than fit across the widest panel. It bounds the search in [`shortened`].
const MOST_CHARACTERS: usize = 120;

/// Sets all text in the one font that is built in, so that no system font is needed.
pub struct BuiltinFont;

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

pub fn builtin_font() -> FontRef<'static> {
    FontRef::new(dejavu::sans::regular()).expect("the built-in font is valid")
}

/// The width of `text` in pixels. A character that the font lacks counts as a full square.
pub fn text_width(text: &str) -> f64 {
    let font = builtin_font();
    let glyphs = font.charmap();
    let metrics = font.glyph_metrics(Size::new(FONT_SIZE as f32), LocationRef::default());

    let advance = |character: char| {
        glyphs
            .map(character)
            .and_then(|glyph| metrics.advance_width(glyph))
            .map_or(FONT_SIZE, f64::from)
    };
    text.chars().map(advance).sum()
}

/// `text` on one line, cut short with an ellipsis if it is wider than `room` pixels.
pub fn shortened(text: &str, room: f64) -> String {
    (1..=MOST_CHARACTERS)
        .rev()
        .map(|length| printable(text, length))
        .find(|candidate| text_width(candidate) <= room)
        .unwrap_or_default()
}
