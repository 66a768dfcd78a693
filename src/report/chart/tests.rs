//! Draws whole charts, and reads their pixels back.

use resvg::tiny_skia::Pixmap;

use super::*;
use crate::numeric::Matrix;

const WHITE: [u8; 3] = [255, 255, 255];
const RED: [u8; 3] = [0xd5, 0x5e, 0x00];
const FRAME: [u8; 3] = [0x44, 0x44, 0x44];
const VIRIDIS_LOW: [u8; 3] = [68, 1, 84];
const VIRIDIS_HIGH: [u8; 3] = [253, 231, 37];

/// A panel whose axes run from 0 to 1.
fn unit_panel(series: impl IntoIterator<Item = Series>) -> Panel {
    let axis = Axis::linear("").within(0.0, 1.0);
    Panel::new("", axis.clone(), axis, series)
}

/// The PNG of one panel, with its frame found from the pixels alone.
struct Rendered {
    pixmap: Pixmap,
    left: u32,
    top: u32,
}

impl Rendered {
    /// The side of the plotting area in the PNG, which is twice that asked for.
    const SIDE: u32 = 400;

    fn new(panel: Panel) -> Self {
        let chart = Chart::new("test", [panel]).arranged(1, 200.0, 200.0);
        let pixmap = Pixmap::decode_png(&render(&chart).unwrap().png).unwrap();
        let mut rendered = Self {
            pixmap,
            left: 0,
            top: 0,
        };

        // Only the frame's sides run this far in its colour.
        let is_side = |pixels: usize| pixels > Self::SIDE as usize * 9 / 10;
        let width = rendered.pixmap.width();
        let height = rendered.pixmap.height();
        let in_column = |x| {
            (0..height)
                .filter(|&y| rendered.pixel(x, y) == FRAME)
                .count()
        };
        let in_row = |y| {
            (0..width)
                .filter(|&x| rendered.pixel(x, y) == FRAME)
                .count()
        };
        let left = (0..width).find(|&x| is_side(in_column(x))).unwrap();
        let top = (0..height).find(|&y| is_side(in_row(y))).unwrap();

        rendered.left = left + 1;
        rendered.top = top + 1;
        rendered
    }

    fn pixel(&self, x: u32, y: u32) -> [u8; 3] {
        let pixel = self.pixmap.pixel(x, y).unwrap();
        [pixel.red(), pixel.green(), pixel.blue()]
    }

    /// The colour at a place given in the panel's own coordinates.
    fn at(&self, x: f64, y: f64) -> [u8; 3] {
        let side = f64::from(Self::SIDE);
        let column = self.left + (x * side) as u32;
        let row = self.top + ((1.0 - y) * side) as u32;
        self.pixel(column, row)
    }
}

#[test]
fn a_line_that_leaves_the_panel_keeps_its_slope() {
    let steep = Series::new("", Color::RED, Mark::Line, [(0.0, 0.0), (1.0, 3.0)]);
    let rendered = Rendered::new(unit_panel([steep]));

    assert_eq!(rendered.at(0.25, 0.75), RED);
    // Here it would be if its end had been moved to the frame.
    assert_eq!(rendered.at(0.75, 0.75), WHITE);
}

#[test]
fn a_missing_point_breaks_a_line() {
    let heights = [
        (0.0, 0.3),
        (0.3, 0.3),
        (0.5, f64::NAN),
        (0.7, 0.3),
        (1.0, 0.3),
    ];
    let broken = Series::new("", Color::RED, Mark::Line, heights);
    let rendered = Rendered::new(unit_panel([broken]));

    assert_eq!(rendered.at(0.15, 0.3), RED);
    assert_eq!(rendered.at(0.45, 0.3), WHITE);
    assert_eq!(rendered.at(0.85, 0.3), RED);
}

#[test]
fn a_band_shades_from_its_low_end_to_its_high_end() {
    let series = Series::new("", Color::RED, Mark::Line, [(0.0, 0.5), (1.0, 0.5)]);
    let rendered = Rendered::new(unit_panel([series.with_band([(0.3, 0.7); 2], "")]));

    for (height, is_shaded) in [(0.28, false), (0.32, true), (0.68, true), (0.72, false)] {
        assert_eq!(rendered.at(0.3, height) != WHITE, is_shaded, "{height}");
    }
}

#[test]
fn coarse_and_fine_maps_have_their_first_row_lowest() {
    for side in [2, 100] {
        let quadrants = [[0.0, 1.0], [f64::NAN, 0.0]];
        let values = Matrix::from_shape_fn((side, side), |(row, column)| {
            quadrants[2 * row / side][2 * column / side]
        });
        let colors = Axis::linear("").within(0.0, 1.0);
        let rendered = Rendered::new(unit_panel([]).with_map(Map { values, colors }));

        assert_eq!(rendered.at(0.45, 0.45), VIRIDIS_LOW, "{side}");
        assert_eq!(rendered.at(0.55, 0.45), VIRIDIS_HIGH, "{side}");
        assert_eq!(rendered.at(0.45, 0.55), WHITE, "{side}");
        assert_eq!(rendered.at(0.55, 0.55), VIRIDIS_LOW, "{side}");
    }
}

#[test]
fn many_categories_keep_their_names_and_their_sharp_cells() {
    let names: Vec<String> = (0..100).map(|index| format!("class {index:02}")).collect();
    let axis = Axis::categories("", names);
    let map = Map {
        values: Matrix::eye(100),
        colors: Axis::linear(""),
    };
    let panel = Panel::new("", axis.clone(), axis, []).with_map(map);
    let text = svg(&Chart::new("test", [panel])).unwrap();

    assert_eq!(text.matches("class 48").count(), 2);
    assert!(!text.contains("<image"));
    // A row has three runs at most, where it has a hundred cells.
    assert!(text.matches("<rect").count() < 500);
}

#[test]
fn a_users_text_stays_text_wherever_it_stands() {
    let hostile = "<b>&\u{1}";
    let panel = Panel::new(
        hostile,
        Axis::categories(hostile, vec![hostile.to_owned()]),
        Axis::categories(hostile, vec![hostile.to_owned()]),
        [Series::new(hostile, Color::RED, Mark::Dots, [(0.0, 0.0)])],
    );
    let map = Map {
        values: Matrix::zeros((1, 1)),
        colors: Axis::linear(hostile),
    };
    let files = render(&Chart::new("test", [panel.with_map(map)])).unwrap();

    // The title, the legend, three titles of axes and two categories.
    assert_eq!(files.svg.matches("&lt;b&gt;&amp;").count(), 7);
    assert!(!files.svg.contains("<b>") && !files.svg.contains('\u{1}'));
}

#[test]
fn every_mark_survives_extreme_and_empty_data() {
    let marks = [
        Mark::Line,
        Mark::Thin,
        Mark::Dashed,
        Mark::Dotted,
        Mark::Joined,
        Mark::Dots,
        Mark::Cloud,
        Mark::Bar,
    ];
    let cases: [&[(f64, f64)]; 5] = [
        &[],
        &[(1.0, 1.0), (1.0, 1.0)],
        &[(0.0, f64::NAN), (-1.0, f64::INFINITY)],
        &[(-1e308, 1e308), (0.5, 0.5), (1e308, -1e308)],
        &[(1e-320, 1e-320), (2e-320, 3e-320)],
    ];

    for points in cases {
        let series = marks.map(|mark| {
            Series::new("", Color::RED, mark, points.to_vec()).with_band(points.to_vec(), "")
        });
        let panels = [
            Panel::new("", Axis::linear(""), Axis::linear(""), series.clone()),
            Panel::new("", Axis::log(""), Axis::log(""), series.clone()),
            unit_panel(series),
        ];
        let text = svg(&Chart::new("test", panels)).unwrap();
        assert!(!text.contains("NaN") && !text.contains("inf"), "{points:?}");
    }
}
