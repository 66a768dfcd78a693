//! All that can be done with a table, by a program or by the command.
//!
//! | module | its job |
//! |---|---|
//! | `fit` | tunes and fits a frame, whose rows `problem` opens |
//! | `folds` | repeats such a fit on parts of the rows, to score it on the rest |
//! | `arrays` | does the same for plain arrays |
//! | `predict` | applies a model to a frame, a grid or the next steps of a series |
//! | `estimates`, `importances` | give a fit's expected errors, and the inputs that it relies on |
//! | `series` | gives the errors and the events of each of many series |
//! | `words`, `term_words`, `average_words`, `doubts` | say what a fit found, and what is wrong with the rows |

mod arrays;
pub mod average_words;
mod doubts;
mod estimates;
mod fit;
pub mod folds;
mod importances;
pub mod predict;
mod problem;
pub mod series;
pub mod term_words;
pub mod words;

pub use doubts::tell_doubts;
pub use estimates::{Estimate, ForecastError, GapError, NewLevelError};
pub use fit::Fit;
pub use importances::Importance;
pub use predict::{ErrorBars, Query};
pub use problem::Problem;
pub use series::SeriesError;
