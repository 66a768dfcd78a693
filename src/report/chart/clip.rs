//! Cuts lines and polygons at the edges of a plot, which is the unit square.
//!
//! plotters moves a point that lies outside to the nearest edge. That would change the slope of
//! the line that leads to it, and would draw a curve that has left the plot along its frame.

use super::canvas::Point;

/// One edge of the unit square, which keeps the half of the plane that the square is in.
#[derive(Clone, Copy)]
enum Edge {
    Left,
    Right,
    Bottom,
    Top,
}

const EDGES: [Edge; 4] = [Edge::Left, Edge::Right, Edge::Bottom, Edge::Top];

impl Edge {
    /// How far `point` is from the edge. It is negative outside.
    fn depth(self, (x, y): Point) -> f64 {
        match self {
            Self::Left => x,
            Self::Right => 1.0 - x,
            Self::Bottom => y,
            Self::Top => 1.0 - y,
        }
    }

    fn keeps(self, point: Point) -> bool {
        self.depth(point) >= 0.0
    }

    /// Where the segment between two points meets the edge, if they lie on opposite sides of it.
    fn crossing(self, from: Point, to: Point) -> Option<Point> {
        if self.keeps(from) == self.keeps(to) {
            return None;
        }

        let share = self.depth(from) / (self.depth(from) - self.depth(to));
        let x = from.0 + share * (to.0 - from.0);
        let y = from.1 + share * (to.1 - from.1);
        Some(match self {
            Self::Left => (0.0, y),
            Self::Right => (1.0, y),
            Self::Bottom => (x, 0.0),
            Self::Top => (x, 1.0),
        })
    }

    /// The pieces of `line` on the inner side.
    fn cut_line(self, line: &[Point]) -> Vec<Vec<Point>> {
        let mut pieces = Vec::new();
        let mut piece = Vec::new();

        for (index, &point) in line.iter().enumerate() {
            if index > 0 {
                piece.extend(self.crossing(line[index - 1], point));
            }
            if self.keeps(point) {
                piece.push(point);
            } else if !piece.is_empty() {
                pieces.push(std::mem::take(&mut piece));
            }
        }

        pieces.push(piece);
        pieces.retain(|piece| piece.len() > 1);
        pieces
    }

    /// The part of a polygon on the inner side.
    fn cut_polygon(self, corners: &[Point]) -> Vec<Point> {
        let mut kept = Vec::new();
        for (index, &corner) in corners.iter().enumerate() {
            let next = corners[(index + 1) % corners.len()];
            if self.keeps(corner) {
                kept.push(corner);
            }
            kept.extend(self.crossing(corner, next));
        }
        kept
    }
}

pub fn is_inside(point: Point) -> bool {
    EDGES.iter().all(|edge| edge.keeps(point))
}

/// The pieces of a line that lie within the plot.
pub fn line(points: &[Point]) -> Vec<Vec<Point>> {
    let mut pieces = vec![points.to_vec()];
    for edge in EDGES {
        pieces = pieces
            .iter()
            .flat_map(|piece| edge.cut_line(piece))
            .collect();
    }
    pieces
}

/// The part of a polygon that lies within the plot, by Sutherland and Hodgman's method.
pub fn polygon(corners: &[Point]) -> Vec<Point> {
    let mut corners = corners.to_vec();
    for edge in EDGES {
        corners = edge.cut_polygon(&corners);
    }
    corners
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_leaves_and_returns_keeps_its_slopes() {
        let peak = [(0.0, 0.0), (0.5, 2.0), (1.0, 0.0)];
        let rising = vec![(0.0, 0.0), (0.25, 1.0)];
        let falling = vec![(0.75, 1.0), (1.0, 0.0)];
        assert_eq!(line(&peak), [rising, falling]);
    }

    #[test]
    fn a_segment_with_both_ends_outside_shows_only_if_it_crosses() {
        let through = line(&[(-1.0, 0.0), (3.0, 1.0)]);
        assert_eq!(through, [vec![(0.0, 0.25), (1.0, 0.5)]]);

        let past_a_corner = line(&[(-1.0, 0.5), (0.5, 2.0)]);
        assert!(past_a_corner.is_empty());
    }

    #[test]
    fn a_polygon_keeps_the_area_that_is_inside() {
        // The line x + y = 1.5 cuts a triangle of area 1/8 off the square.
        let corners = polygon(&[(-1.0, -1.0), (2.5, -1.0), (-1.0, 2.5)]);

        let following = corners.iter().cycle().skip(1);
        let sides = corners.iter().zip(following);
        let twice_the_area: f64 = sides.map(|(a, b)| a.0 * b.1 - b.0 * a.1).sum();
        assert!((twice_the_area.abs() / 2.0 - 0.875).abs() < 1e-12);
    }
}
