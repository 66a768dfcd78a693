//! Finds the right edge of a table that has notes or sums beside it, as a sheet often has.

use super::lines::Line;

/// A column that reaches this far down the table is as long as the rest, but for some missing
/// cells.
const FULL_DEPTH_PERCENT: usize = 90;

/// How a column is used in the first lines.
struct Use {
    is_named: bool,
    filled: usize,
    /// The number of lines down to its last filled cell.
    depth: usize,
}

/// How many of the first `width` columns belong to the table.
pub fn table_width(header: Option<&[String]>, rows: &[Line], width: usize) -> usize {
    let use_of = |column: usize| {
        let is_filled = |row: &Line| row.fields.get(column).is_some_and(|cell| !cell.is_empty());
        Use {
            is_named: header.is_some_and(|names| !names[column].is_empty()),
            filled: rows.iter().filter(|row| is_filled(row)).count(),
            depth: rows.iter().rposition(is_filled).map_or(0, |last| last + 1),
        }
    };
    let uses = Vec::from_iter((0..width).map(use_of));
    let is_sparse = |column: &Use| 2 * column.filled < rows.len();
    let is_nameless = |column: &Use| header.is_some() && !column.is_named;
    let is_gap = |column: &Use| !column.is_named && column.filled == 0;

    let is_edge = |&edge: &usize| {
        let (table, beyond) = uses.split_at(edge);
        if is_gap(&beyond[0]) {
            // Past a gap, a column is the table's only if it is as well filled as the rest.
            let depth = table.iter().map(|column| column.depth).max().unwrap_or(0);
            let is_apart = |column: &Use| {
                is_nameless(column)
                    || is_sparse(column)
                    || 100 * column.depth < FULL_DEPTH_PERCENT * depth
            };
            depth > 0 && beyond.iter().all(is_apart)
        } else {
            let is_note = |column: &Use| is_nameless(column) && is_sparse(column);
            beyond.iter().all(is_note)
        }
    };
    (1..width).find(is_edge).unwrap_or(width)
}
