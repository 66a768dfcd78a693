//! The papers' results, through the binary. Reference values come from the papers or from an independent
//! NumPy implementation.

#[path = "../common/mod.rs"]
mod common;

mod avron;
mod bounds;
mod erdelyi;
mod li;
mod sutherland;
