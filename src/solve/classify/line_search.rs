//! The minimum of a convex function along a line, as the root of its derivative.

/// Stop once the slope has fallen to this share of the first. Conjugate directions need a nearly
/// exact search.
const TOLERANCE: f64 = 1e-3;
/// Ends a search that rounding keeps from the tolerance.
const MOST_ATTEMPTS: usize = 40;
/// Until the minimum is passed, the step grows by this factor. A larger one would leave a wider
/// bracket to narrow.
const GROWTH: f64 = 3.0;
/// One attempt in this many bisects. The secant alone can creep up on the root from one side.
const BISECTION_PERIOD: usize = 3;

#[derive(Clone, Copy)]
struct Point {
    step: f64,
    slope: f64,
}

/// The step at which `derivative` is about zero. It must be negative at zero. The first step tried
/// is one, which is right for a Newton direction.
pub fn best_step(derivative: impl Fn(f64) -> f64) -> f64 {
    let first_slope = derivative(0.0);
    let mut low = Point {
        step: 0.0,
        slope: first_slope,
    };
    let mut high = None;

    let mut step = 1.0;
    for attempt in 1..=MOST_ATTEMPTS {
        let slope = derivative(step);
        if slope.abs() <= TOLERANCE * first_slope.abs() {
            break;
        }

        if slope < 0.0 {
            low = Point { step, slope };
        } else {
            high = Some(Point { step, slope });
        }
        step = match high {
            None => GROWTH * step,
            Some(high) if attempt % BISECTION_PERIOD == 0 => 0.5 * (low.step + high.step),
            Some(high) => secant_root(low, high),
        };
    }
    step
}

fn secant_root(low: Point, high: Point) -> f64 {
    low.step - low.slope * (high.step - low.step) / (high.slope - low.slope)
}
