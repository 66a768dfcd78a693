//! Renders a drawn chart as an anti-aliased PNG, with resvg.

use resvg::tiny_skia::{self, FilterQuality, IntSize, Paint, Pattern, Pixmap, Rect};
use resvg::tiny_skia::{SpreadMode, Transform};

use super::canvas::drawing_failed;
use super::document::Document;
use super::picture::{Bitmap, Picture};
use crate::error::Result;

/// The PNG has twice the SVG's size, which is sharp in print and on dense screens.
const MAGNIFICATION: f64 = 2.0;

pub fn png(document: &Document) -> Result<Vec<u8>> {
    let width = (MAGNIFICATION * document.width) as u32;
    let height = (MAGNIFICATION * document.height) as u32;
    let mut pixmap = Pixmap::new(width, height).ok_or_else(|| drawing_failed("it has no area"))?;
    pixmap.fill(tiny_skia::Color::WHITE);

    // resvg is built without its picture decoders, so the pictures are painted first.
    for picture in &document.pictures {
        paint(picture, &mut pixmap).ok_or_else(|| drawing_failed("a map has no area"))?;
    }
    let magnify = Transform::from_scale(MAGNIFICATION as f32, MAGNIFICATION as f32);
    resvg::render(&document.tree()?, magnify, &mut pixmap.as_mut());

    // The background is opaque, so the fourth channel says nothing.
    let (pixels, _) = pixmap.data().as_chunks();
    let rgb = pixels
        .iter()
        .flat_map(|&[red, green, blue, _]| [red, green, blue])
        .collect();
    Bitmap { width, height, rgb }.to_png()
}

/// Stretches a picture smoothly over its frame. It fails only if either is empty.
fn paint(picture: &Picture, pixmap: &mut Pixmap) -> Option<()> {
    let Picture { bitmap, frame } = picture;
    let (pixels, _) = bitmap.rgb.as_chunks();
    let rgba = pixels
        .iter()
        .flat_map(|&[red, green, blue]| [red, green, blue, u8::MAX])
        .collect();
    let source = Pixmap::from_vec(rgba, IntSize::from_wh(bitmap.width, bitmap.height)?)?;

    let magnified = |length: f64| (MAGNIFICATION * length) as f32;
    let target = Rect::from_xywh(
        magnified(frame.left),
        magnified(frame.top),
        magnified(frame.width),
        magnified(frame.height),
    )?;
    let x_scale = target.width() / bitmap.width as f32;
    let y_scale = target.height() / bitmap.height as f32;
    let stretch = Transform::from_scale(x_scale, y_scale).post_translate(target.x(), target.y());

    let opacity = 1.0;
    let shader = Pattern::new(
        source.as_ref(),
        SpreadMode::Pad,
        FilterQuality::Bicubic,
        opacity,
        stretch,
    );
    let paint = Paint {
        shader,
        ..Paint::default()
    };
    pixmap.fill_rect(target, &paint, Transform::identity(), None);
    Some(())
}
