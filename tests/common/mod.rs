//! Runs the real binary in an empty folder, and reads what it writes.

#![allow(dead_code, reason = "each test file uses its own part")]

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::{Command, Output};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn table(&self, name: &str) -> Table {
        Table::parse(&self.text(name))
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rff"));
        command
            .args(line.split_whitespace())
            .current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a run that must succeed.
    #[track_caller]
    pub fn run(&self, line: &str) -> (String, String) {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        let stderr = String::from_utf8(stderr).unwrap();
        assert!(status.success(), "rff {line}: {stderr}");
        (String::from_utf8(stdout).unwrap(), stderr)
    }

    /// Checks that a run exits with 2 and a message that has all of `parts`.
    #[track_caller]
    pub fn refuses(&self, line: &str, parts: &[&str]) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "rff {line}: {message}");
        assert!(
            parts.iter().all(|part| message.contains(part)),
            "rff {line}: {message}"
        );
    }

    #[track_caller]
    pub fn predict(&self, arguments: &str) -> Vec<f64> {
        Table::parse(&self.run(&format!("predict {arguments}")).0).numbers("prediction")
    }
}

pub struct Table(pub Vec<HashMap<String, String>>);

impl Table {
    pub fn parse(text: &str) -> Self {
        Self(
            csv::Reader::from_reader(text.as_bytes())
                .deserialize()
                .map(Result::unwrap)
                .collect(),
        )
    }

    /// The rows that meet conditions written as `column=value,column=value`.
    pub fn with(&self, conditions: &str) -> Self {
        let conditions: Vec<(&str, &str)> = conditions
            .split(',')
            .map(|condition| condition.split_once('=').unwrap())
            .collect();
        Self(
            self.0
                .iter()
                .filter(|row| {
                    conditions
                        .iter()
                        .all(|(column, value)| row[*column] == *value)
                })
                .cloned()
                .collect(),
        )
    }

    pub fn texts(&self, column: &str) -> Vec<&str> {
        self.0.iter().map(|row| row[column].as_str()).collect()
    }

    /// The cells that are not empty. There must be some.
    #[track_caller]
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        let numbers: Vec<f64> = self
            .texts(column)
            .iter()
            .filter(|cell| !cell.is_empty())
            .map(|cell| cell.parse().unwrap())
            .collect();
        assert!(
            !numbers.is_empty() && numbers.iter().all(|number| number.is_finite()),
            "column {column}: {numbers:?}"
        );
        numbers
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        assert_eq!(self.0.len(), 1, "one row for {column}");
        self.numbers(column)[0]
    }
}

#[track_caller]
pub fn assert_relative(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found / expected - 1.0).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

#[track_caller]
pub fn assert_close<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let (found, expected): (Vec<&f64>, Vec<&f64>) =
        (found.into_iter().collect(), expected.into_iter().collect());
    assert_eq!(found.len(), expected.len());
    let worst = found
        .iter()
        .zip(expected)
        .map(|(a, b)| (*a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap();
    assert!(
        worst <= tolerance,
        "values differ by up to {worst:e}, more than {tolerance:e}"
    );
}

/// Rows of a, b and y = 10 + sin 2a + b² / 4 + noise of size 0.1, with a and b uniform on ±2.
pub fn surface(n: usize, seed: u64) -> Vec<[f64; 3]> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let row = |_| {
        let (a, b, noise): (f64, f64, f64) = (
            rng.random_range(-2.0..2.0),
            rng.random_range(-2.0..2.0),
            rng.sample(rand_distr::StandardNormal),
        );
        [a, b, 10.0 + (2.0 * a).sin() + b * b / 4.0 + 0.1 * noise]
    };
    (0..n).map(row).collect()
}

/// A table with the given header and a line for each row.
pub fn lines(header: &str, rows: &[[f64; 3]], line: impl Fn(usize, [f64; 3]) -> String) -> String {
    rows.iter()
        .enumerate()
        .fold(format!("{header}\n"), |text, (index, row)| {
            text + &line(index, *row) + "\n"
        })
}

pub fn csv(rows: &[[f64; 3]]) -> String {
    lines("a,b,y", rows, |_, [a, b, y]| format!("{a},{b},{y}"))
}
