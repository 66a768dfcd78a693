//! Embeds the glyphs that a page uses, as journals require, with the text that each stands for.

use std::collections::BTreeMap;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Finish, Name, Pdf, Rect, Ref, Str};
use skrifa::instance::{LocationRef, Size};
use skrifa::{GlyphId, MetadataProvider};
use subsetter::GlyphRemapper;

use super::deflated;
use crate::error::Result;
use crate::report::chart::canvas::drawing_failed;
use crate::report::chart::font::builtin_font;

/// Six capitals and a plus before a font's name mark it as a subset.
const NAME: Name = Name(b"RFFSUB+DejaVuSans");

/// PDF measures a font in thousandths of its size.
const THOUSANDTHS: f32 = 1000.0;

/// The width of a vertical stem in those units. It is required, but serves only to stand in for a
/// font that is not embedded.
const STEM_WIDTH: f32 = 95.0;

/// Says that a code is the index of its glyph.
const IDENTITY: SystemInfo = SystemInfo {
    registry: Str(b"Adobe"),
    ordering: Str(b"Identity"),
    supplement: 0,
};

pub struct Glyphs {
    pub units_per_em: f32,
    codes: GlyphRemapper,
    texts: BTreeMap<u16, String>,
}

impl Glyphs {
    pub fn new() -> Self {
        let metrics = builtin_font().metrics(Size::unscaled(), LocationRef::default());
        Self {
            units_per_em: metrics.units_per_em.into(),
            codes: GlyphRemapper::new(),
            texts: BTreeMap::new(),
        }
    }

    /// The page's code for a `glyph` of the built-in font.
    pub fn code(&mut self, glyph: u16, text: &str) -> u16 {
        let code = self.codes.remap(glyph);
        if !text.is_empty() {
            self.texts.insert(code, text.to_owned());
        }
        code
    }

    /// Writes the font, with objects numbered from `next`, and gives the one that a page names.
    pub fn embed(&self, file: &mut Pdf, next: &mut Ref) -> Result<Ref> {
        let [whole, descendant, descriptor, outlines, texts] = [(); 5].map(|()| next.bump());
        let font = builtin_font();
        let size = Size::new(THOUSANDTHS);

        file.type0_font(whole)
            .base_font(NAME)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(texts);

        let advances = font.glyph_metrics(size, LocationRef::default());
        let advance = |glyph: u16| {
            advances
                .advance_width(GlyphId::from(glyph))
                .unwrap_or_default()
        };
        let mut entry = file.cid_font(descendant);
        entry
            .subtype(CidFontType::Type2)
            .base_font(NAME)
            .system_info(IDENTITY)
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"));
        entry
            .widths()
            .consecutive(0, self.codes.remapped_gids().map(advance));
        entry.finish();

        let metrics = font.metrics(size, LocationRef::default());
        let bounds = metrics.bounds.unwrap_or_default();
        file.font_descriptor(descriptor)
            .name(NAME)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(
                bounds.x_min,
                bounds.y_min,
                bounds.x_max,
                bounds.y_max,
            ))
            .italic_angle(0.0)
            .ascent(metrics.ascent)
            .descent(metrics.descent)
            .cap_height(metrics.cap_height.unwrap_or(metrics.ascent))
            .stem_v(STEM_WIDTH)
            .font_file2(outlines);

        let subset =
            subsetter::subset(dejavu::sans::regular(), 0, &self.codes).map_err(drawing_failed)?;
        file.stream(outlines, &deflated(&subset)?)
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), subset.len() as i32);

        let mut map = UnicodeCmap::new(Name(b"Texts"), IDENTITY);
        for (&code, text) in &self.texts {
            map.pair_with_multiple(code, text.chars());
        }
        file.cmap(texts, &map.finish());
        Ok(whole)
    }
}
