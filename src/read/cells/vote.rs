//! Chooses between two ways of reading a column, by the cells that only one of them can read.

/// This many cells that fit only one convention decide it. A majority of them keeps one slip from
/// deciding for the rest, and an odd number cannot tie.
const DECIDING_VOTES: usize = 25;

/// Which of two conventions some cells follow.
pub enum Evidence<'a, T> {
    For(T),
    /// This cell reads differently in the two, and no cell rules one out.
    Ambiguous(&'a [u8]),
    /// The choice changes no cell.
    Indifferent,
}

impl<T> Evidence<'_, T> {
    pub fn convention(self) -> Option<T> {
        match self {
            Self::For(convention) => Some(convention),
            Self::Ambiguous(_) | Self::Indifferent => None,
        }
    }
}

/// Lets each cell that parses in only one of two conventions vote for it. The first wins a tie.
pub fn weigh<'a, T: Copy>(
    cells: impl IntoIterator<Item = &'a [u8]>,
    first: T,
    second: T,
    parse: impl Fn(&[u8], T) -> Option<f64>,
) -> Evidence<'a, T> {
    let mut for_first = 0;
    let mut for_second = 0;
    let mut ambiguous = None;
    for cell in cells {
        match (parse(cell, first), parse(cell, second)) {
            (Some(_), None) => for_first += 1,
            (None, Some(_)) => for_second += 1,
            (Some(a), Some(b)) if a != b && ambiguous.is_none() => ambiguous = Some(cell),
            _ => {}
        }
        if for_first + for_second == DECIDING_VOTES {
            break;
        }
    }

    if for_second > for_first {
        Evidence::For(second)
    } else if for_first > 0 {
        Evidence::For(first)
    } else if let Some(cell) = ambiguous {
        Evidence::Ambiguous(cell)
    } else {
        Evidence::Indifferent
    }
}
