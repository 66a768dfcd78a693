//! The colour and the marker of each method. A built-in one has the same in every chart.

use super::description::{Mark, Series};
use super::marker::{Marker, Shape};
use super::palette::Color;
use crate::features::Method;
use crate::report::Table;
use crate::text::name_of;

const fn filled(shape: Shape) -> Marker {
    Marker {
        shape,
        is_open: false,
    }
}

const fn open(shape: Shape) -> Marker {
    Marker {
        shape,
        is_open: true,
    }
}

/// Frequencies have filled markers, and landmarks open ones. Other methods take the first colours
/// that the built-in ones beside them leave free, so the clearest come first.
const BUILT_IN: [(Method, Color, Marker); 16] = [
    (Method::Modified, Color::BLUE, filled(Shape::Square)),
    (Method::Lattice, Color::GREEN, filled(Shape::Diamond)),
    (Method::Leverage, Color::PINK, filled(Shape::Up)),
    (Method::Classical, Color::RED, filled(Shape::Circle)),
    (Method::Nystrom, Color::ORANGE, open(Shape::Circle)),
    (Method::Orthogonal, Color::SKY, filled(Shape::Down)),
    (Method::ExactLeverage, Color::WINE, filled(Shape::Left)),
    (Method::Quasi, Color::OLIVE, filled(Shape::Right)),
    (Method::Capped, Color::INDIGO, filled(Shape::Pentagon)),
    (Method::SparseBound, Color::TEAL, open(Shape::Pentagon)),
    (Method::Sorf, Color::PURPLE, filled(Shape::Cross)),
    (
        Method::RandomlyPivotedCholesky,
        Color::FOREST,
        open(Shape::Square),
    ),
    (Method::GreedyCholesky, Color::BROWN, open(Shape::Diamond)),
    (Method::KMeans, Color::ROSE, open(Shape::Up)),
    (Method::RecursiveLeverage, Color::NAVY, open(Shape::Down)),
    (Method::Exact, Color::BLACK, open(Shape::Cross)),
];

/// The markers that no built-in method has.
const SPARE_MARKERS: [Marker; 4] = [
    filled(Shape::Star),
    open(Shape::Star),
    open(Shape::Left),
    open(Shape::Right),
];

/// What the legend says of a band from `q05` to `q95`.
pub const RANGE_OF_TRIALS: &str = "5–95% of trials, around the median";

/// How one method is drawn.
#[derive(Clone)]
pub struct Style {
    pub name: String,
    pub color: Color,
    marker: Marker,
}

impl Style {
    pub fn of(method: Method) -> Self {
        Self::among(&name_of(method), &[])
    }

    /// That of the method called `name`, which is drawn along with the methods called `names`.
    pub fn among(name: &str, names: &[String]) -> Self {
        let built_in = |name: &str| BUILT_IN.iter().find(|own| name_of(own.0) == name);
        let (color, marker) = match built_in(name) {
            Some(&(_, color, marker)) => (color, marker),
            None => {
                let earlier = names.iter().take_while(|other| *other != name);
                spare(
                    earlier.filter(|other| built_in(other).is_none()).count(),
                    names,
                )
            }
        };
        Self {
            name: name.to_owned(),
            color,
            marker,
        }
    }

    /// That of each of some methods that are drawn together.
    pub fn of_each(names: &[String]) -> Vec<Self> {
        names.iter().map(|name| Self::among(name, names)).collect()
    }

    /// The rows of a `table` that are of this method.
    pub fn rows_of(&self, table: &Table) -> Table {
        table.select(&[("method", self.name.as_str().into())])
    }

    /// The method's series. The line of exact regression is always dashed, and has no markers.
    pub fn series(&self, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        let is_exact_line =
            self.name == name_of(Method::Exact) && matches!(mark, Mark::Line | Mark::Joined);
        Series {
            method: self.name.clone(),
            marker: (!is_exact_line).then_some(self.marker),
            ..Series::new(
                &self.name,
                self.color,
                if is_exact_line { Mark::Dashed } else { mark },
                points,
            )
        }
    }

    /// The `median` column of a table against `x`, in the band from `q05` to `q95`.
    pub fn medians(&self, table: &Table, x: &str) -> Series {
        self.series(Mark::Joined, table.points(x, "median"))
            .with_band(table.points("q05", "q95"), RANGE_OF_TRIALS)
    }
}

/// The colour and the marker at a place among those that none of `names` has.
fn spare(place: usize, names: &[String]) -> (Color, Marker) {
    let is_free = |method| method != Method::Exact && !names.contains(&name_of(method));
    let free = BUILT_IN.iter().filter(|own| is_free(own.0));
    let color = free.clone().map(|own| own.1).chain([Color::GREY]);
    let marker = SPARE_MARKERS.into_iter().chain(free.map(|own| own.2));
    color
        .cycle()
        .zip(marker.cycle())
        .nth(place)
        .expect("a cycle has no end")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_methods_of_a_chart_share_a_colour_or_a_marker() {
        let built_in = BUILT_IN.map(|own| name_of(own.0));
        let mixed = ["mine", "classical", "wide", "modified", "a", "b", "c", "d"].map(String::from);

        for styles in [Style::of_each(&built_in), Style::of_each(&mixed)] {
            for (index, style) in styles.iter().enumerate() {
                let differs =
                    |other: &Style| other.color != style.color && other.marker != style.marker;
                assert!(styles[..index].iter().all(differs), "{}", style.name);
            }
        }
        assert!(Style::among("classical", &mixed).color == Style::of(Method::Classical).color);
    }
}
