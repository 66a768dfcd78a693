//! The tests that use rff from outside, through its command and its public types.
//!
//! They are one program, because each further one would be compiled and linked apart.

mod common;
mod experiments;
mod faults;
mod layouts;
mod library;
mod manual;
mod numbers;
mod outputs;
mod papers;
mod piped;
mod project;
mod shards;
mod structure;
#[cfg(unix)]
mod system;
mod tables;
mod untidy;
