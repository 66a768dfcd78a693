//! The library's ways into a fit, which join tuning to fitting.

mod arrays;
