//! Writes a drawn chart as a PDF page, with curves as vectors and text as text.
//!
//! A chart has only plain fills, strokes and glyphs, which usvg has already placed. The crates that
//! convert any SVG would bring a second copy of it and of its font libraries into the build.

mod font;

use std::collections::BTreeSet;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use resvg::tiny_skia::{PathSegment, Transform};
use resvg::usvg::{self, Group, Node, Paint};

use self::font::Glyphs;
use super::canvas::drawing_failed;
use super::document::Document;
use super::picture::Picture;
use crate::error::Result;

const FONT: Name = Name(b"font");

fn deflated(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).map_err(drawing_failed)?;
    encoder.finish().map_err(drawing_failed)
}

fn matrix(transform: Transform) -> [f32; 6] {
    let Transform {
        sx,
        ky,
        kx,
        sy,
        tx,
        ty,
    } = transform;
    [sx, ky, kx, sy, tx, ty]
}

fn rgb(paint: &Paint) -> [f32; 3] {
    match paint {
        Paint::Color(color) => {
            [color.red, color.green, color.blue].map(|channel| f32::from(channel) / 255.0)
        }
        Paint::LinearGradient(_) | Paint::RadialGradient(_) | Paint::Pattern(_) => [0.0; 3],
    }
}

fn opacity_name(opacity: u8) -> String {
    format!("opacity{opacity}")
}

fn picture_name(index: usize) -> String {
    format!("picture{index}")
}

/// The instructions that draw the page, and the resources that they name.
struct Page {
    content: Content,
    glyphs: Glyphs,
    /// From 0 to 255.
    opacities: BTreeSet<u8>,
}

impl Page {
    fn picture(&mut self, index: usize, Picture { frame, .. }: &Picture) {
        let place = [
            frame.width,
            0.0,
            0.0,
            -frame.height,
            frame.left,
            frame.bottom(),
        ];
        self.content
            .save_state()
            .transform(place.map(|value| value as f32))
            .x_object(Name(picture_name(index).as_bytes()))
            .restore_state();
    }

    /// `opacity` is that of the groups around this one.
    fn group(&mut self, group: &Group, opacity: f32) {
        let opacity = opacity * group.opacity().get();
        for node in group.children() {
            self.content.save_state();
            match node {
                Node::Group(inner) => self.group(inner, opacity),
                Node::Path(path) => self.path(path, opacity),
                Node::Text(text) => self.text(text),
                Node::Image(_) => {}
            }
            self.content.restore_state();
        }
    }

    fn path(&mut self, path: &usvg::Path, opacity: f32) {
        self.content.transform(matrix(path.abs_transform()));
        if let Some(fill) = path.fill() {
            let [red, green, blue] = rgb(fill.paint());
            self.set_opacity(opacity * fill.opacity().get());
            self.content.set_fill_rgb(red, green, blue);
            self.outline(path);
            self.content.fill_nonzero();
        }
        if let Some(stroke) = path.stroke() {
            let [red, green, blue] = rgb(stroke.paint());
            self.set_opacity(opacity * stroke.opacity().get());
            self.content
                .set_stroke_rgb(red, green, blue)
                .set_line_width(stroke.width().get());
            self.outline(path);
            self.content.stroke();
        }
    }

    fn set_opacity(&mut self, opacity: f32) {
        let opacity = (255.0 * opacity).round() as u8;
        self.opacities.insert(opacity);
        self.content
            .set_parameters(Name(opacity_name(opacity).as_bytes()));
    }

    fn outline(&mut self, path: &usvg::Path) {
        for segment in path.data().segments() {
            match segment {
                PathSegment::MoveTo(end) => self.content.move_to(end.x, end.y),
                // No shape of a chart has a quadratic curve.
                PathSegment::LineTo(end) | PathSegment::QuadTo(_, end) => {
                    self.content.line_to(end.x, end.y)
                }
                PathSegment::CubicTo(a, b, end) => {
                    self.content.cubic_to(a.x, a.y, b.x, b.y, end.x, end.y)
                }
                PathSegment::Close => self.content.close_path(),
            };
        }
    }

    fn text(&mut self, text: &usvg::Text) {
        self.content.transform(matrix(text.abs_transform()));
        for span in text.layouted() {
            let [red, green, blue] = span
                .fill
                .as_ref()
                .map_or([0.0; 3], |fill| rgb(fill.paint()));
            let size = span.font_size.get();
            self.content
                .set_fill_rgb(red, green, blue)
                .begin_text()
                .set_font(FONT, size);

            // usvg's transform is for an outline in the font's own units.
            let scale = self.glyphs.units_per_em / size;
            for glyph in &span.positioned_glyphs {
                let code = self.glyphs.code(glyph.id.0 as u16, &glyph.text);
                self.content
                    .set_text_matrix(matrix(glyph.outline_transform().pre_scale(scale, scale)))
                    .show(Str(&code.to_be_bytes()));
            }
            self.content.end_text();
        }
    }
}

/// The document on a page that is `width` points wide.
pub fn pdf(document: &Document, width: f64) -> Result<Vec<u8>> {
    let scale = (width / document.width) as f32;
    let height = scale * document.height as f32;
    let mut page = Page {
        content: Content::new(),
        glyphs: Glyphs::new(),
        opacities: BTreeSet::new(),
    };
    // A page's y runs upwards, and a drawing's downwards.
    page.content
        .transform([scale, 0.0, 0.0, -scale, 0.0, height])
        .set_line_join(LineJoinStyle::RoundJoin);
    for (index, picture) in document.pictures.iter().enumerate() {
        page.picture(index, picture);
    }
    page.group(document.tree()?.root(), 1.0);

    let mut file = Pdf::new();
    let mut next = Ref::new(1);
    let [catalog, tree, only_page, content] = [(); 4].map(|()| next.bump());
    file.catalog(catalog).pages(tree);
    file.pages(tree).kids([only_page]).count(1);
    file.stream(content, &deflated(&page.content.finish())?)
        .filter(Filter::FlateDecode);
    let font = page.glyphs.embed(&mut file, &mut next)?;

    let mut pictures = Vec::new();
    for Picture { bitmap, .. } in &document.pictures {
        pictures.push(next.bump());
        let samples = deflated(&bitmap.rgb)?;
        let mut image = file.image_xobject(pictures[pictures.len() - 1], &samples);
        image.filter(Filter::FlateDecode);
        image
            .width(bitmap.width as i32)
            .height(bitmap.height as i32);
        image.bits_per_component(8).interpolate(true);
        image.color_space().device_rgb();
    }

    let mut entry = file.page(only_page);
    entry.parent(tree).contents(content);
    entry.media_box(Rect::new(0.0, 0.0, width as f32, height));
    let mut resources = entry.resources();
    resources.fonts().pair(FONT, font);

    let mut objects = resources.x_objects();
    for (index, &picture) in pictures.iter().enumerate() {
        objects.pair(Name(picture_name(index).as_bytes()), picture);
    }
    objects.finish();

    let mut states = resources.ext_g_states();
    for &opacity in &page.opacities {
        let alpha = f32::from(opacity) / 255.0;
        let mut state = states.insert(Name(opacity_name(opacity).as_bytes())).dict();
        state.pair(Name(b"ca"), alpha).pair(Name(b"CA"), alpha);
    }
    states.finish();
    resources.finish();
    entry.finish();
    Ok(file.finish())
}
