//! Dense matrices: their products, their rows, and the symmetric ones among them.
//!
//! The arrays are ndarray's. Products and eigenproblems are faer's work, apart from products with
//! only a few vectors, which `thin` does.

mod layout;
mod product;
mod symmetric;
mod thin;

pub use layout::{
    aligned, entries, entries_mut, matrix, owned, rows, rows_mut, scale_rows, side_by_side, stack,
    take_rows,
};
pub use product::{add_product, product, row_dots, set_product, squared_norm};
pub use symmetric::{
    add_gram, add_scaled_gram, add_upper_product, eigenpairs, eigenvalues, fill_upper, gram,
    mirror, pack, scale_upper, unpack,
};
pub use thin::{combine, dot, set_dots};
