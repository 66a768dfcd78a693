//! Finds the rows that would mislead tuning: those with an outlier among their `inputs`, and those
//! whose `targets` are outliers.

pub mod inputs;
pub mod targets;
