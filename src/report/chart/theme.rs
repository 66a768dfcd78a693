//! The one look of all charts. Lengths are in the pixels of the SVG.

use plotters::style::RGBColor;

/// Still readable when a chart of three panels is scaled to the width of a page.
pub const FONT_SIZE: f64 = 13.0;
/// The built-in font, and for viewers that lack it, one with nearly the same widths.
pub const FONT_FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
/// The height given to a line of text.
pub const LINE_HEIGHT: f64 = 1.5 * FONT_SIZE;
/// A title may be this much longer than its side of the frame, as the margins are free there.
pub const TITLE_OVERHANG: f64 = 2.0 * LINE_HEIGHT;

/// The length of a tick mark. Its label starts as far again from the axis.
pub const TICK: f64 = 4.0;
/// The blank space around a chart and between its panels.
pub const PADDING: f64 = 14.0;
/// The width of frames, tick marks and grid lines.
pub const RULE_WIDTH: f64 = 1.0;

/// Text and frames are softer than black, which is left to the curve of exact regression.
pub const TEXT_COLOR: RGBColor = RGBColor(0x22, 0x22, 0x22);
pub const FRAME_COLOR: RGBColor = RGBColor(0x44, 0x44, 0x44);
/// Faint enough that the grid never competes with the data.
pub const GRID_COLOR: RGBColor = RGBColor(0xe8, 0xe8, 0xe8);
