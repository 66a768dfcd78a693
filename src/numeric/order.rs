//! Sorting by a number.

/// Sorts `items` so that their `number` rises, in the order of [`f64::total_cmp`]. Ties keep their
/// order. To put the greatest first, negate the number.
///
/// A sort by a comparison is compiled anew for each caller. All sorts by cached keys of one type
/// share their code, and they compute each number once.
pub fn sort_by_number<T>(items: &mut [T], number: impl Fn(&T) -> f64) {
    items.sort_by_cached_key(|item| ordered_bits(number(item)));
}

/// An integer that rises with `value`. The bits of a float rise with its size, so those of a
/// negative one are reversed.
fn ordered_bits(value: f64) -> i64 {
    let size = value.abs().to_bits().cast_signed();
    if value.is_sign_negative() {
        !size
    } else {
        size
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;

    use super::*;
    use crate::numeric::random::stream;

    #[test]
    fn the_order_is_that_of_a_stable_sort_by_comparison_either_way() {
        let sizes = [0.0, 5e-324, 1.0, 1.5, f64::MAX, f64::INFINITY, f64::NAN];
        let choices = [sizes, sizes.map(|size| -size)].concat();
        let rng = &mut stream(0, "test", 0);
        let values = Vec::from_iter((0..200).map(|_| *choices.choose(rng).unwrap()));

        let mut expected = Vec::from_iter(0..values.len());
        let mut found = expected.clone();
        expected.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        sort_by_number(&mut found, |&index| values[index]);
        assert_eq!(found, expected);

        expected.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
        sort_by_number(&mut found, |&index| -values[index]);
        assert_eq!(found, expected);
    }
}
