//! What the end-to-end tests share: a [`Folder`] to run the real binary in, a [`Table`] to read its
//! CSV with, the project's own files, comparisons of numbers, and a small data set.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// The exit status with which rff refuses its input.
const EXIT_BAD_INPUT: i32 = 2;

/// The root of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The text of a file. A relative path starts at the root.
pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

/// The files at any depth in `folder` whose names have this ending.
pub fn files(folder: impl AsRef<Path>, ending: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(root().join(folder)).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(files(path, ending));
        } else if path.extension().is_some_and(|own| own == ending) {
            found.push(path);
        }
    }
    found
}

pub fn file_name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// A temporary folder, empty at first and removed when dropped. File names are relative to it.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and any folders on the way to it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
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

    /// `rff` with the words of `line` as its arguments, not yet started. There is no quoting.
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
        let output = self.command(line).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "rff {line}: {stderr}");

        let stdout = String::from_utf8(output.stdout).unwrap();
        (stdout, stderr)
    }

    /// Checks that a run refuses its input, with a message that has all of `parts`.
    #[track_caller]
    pub fn refuses(&self, line: &str, parts: &[&str]) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(
            output.status.code(),
            Some(EXIT_BAD_INPUT),
            "rff {line}: {message}"
        );
        for part in parts {
            assert!(
                message.contains(part),
                "rff {line}: no {part:?} in {message}"
            );
        }
    }

    /// The predictions of `rff predict` with the given arguments.
    #[track_caller]
    pub fn predict(&self, arguments: &str) -> Vec<f64> {
        let (stdout, _) = self.run(&format!("predict {arguments}"));
        Table::parse(&stdout).numbers("prediction")
    }
}

/// The rows of a CSV file, each as a map from the names of the columns to its cells.
pub struct Table(pub Vec<HashMap<String, String>>);

impl Table {
    pub fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        Self(reader.deserialize().map(Result::unwrap).collect())
    }

    /// The rows that meet conditions written as `column=value,column=value`.
    pub fn with(&self, conditions: &str) -> Self {
        let mut rows = self.0.clone();
        for condition in conditions.split(',') {
            let (column, value) = condition.split_once('=').unwrap();
            rows.retain(|row| row[column] == value);
        }
        Self(rows)
    }

    pub fn texts(&self, column: &str) -> Vec<&str> {
        self.0.iter().map(|row| row[column].as_str()).collect()
    }

    /// The cells of a column that are not empty. There must be some, and all must be finite.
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

    /// The cell of a table that must have exactly one row.
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        assert_eq!(self.0.len(), 1, "one row for {column}");
        self.numbers(column)[0]
    }
}

/// Checks that `found` differs from `expected` by at most the share `tolerance` of it.
#[track_caller]
pub fn assert_relative(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found / expected - 1.0).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// Checks that two sequences are as long as each other, and nowhere differ by more than
/// `tolerance`.
#[track_caller]
pub fn assert_close<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let found: Vec<&f64> = found.into_iter().collect();
    let expected: Vec<&f64> = expected.into_iter().collect();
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

/// Rows [a, b, y], with a and b uniform on ±2 and y = 10 + sin 2a + b²/4 + noise of deviation 0.1.
pub fn surface(n: usize, seed: u64) -> Vec<[f64; 3]> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut rows = Vec::new();
    for _ in 0..n {
        let a: f64 = rng.random_range(-2.0..2.0);
        let b: f64 = rng.random_range(-2.0..2.0);
        let noise: f64 = rng.sample(StandardNormal);
        let y = 10.0 + (2.0 * a).sin() + b * b / 4.0 + 0.1 * noise;
        rows.push([a, b, y]);
    }
    rows
}

/// The text of a table: the header, and then what `line` makes of each row and its index.
pub fn lines(header: &str, rows: &[[f64; 3]], line: impl Fn(usize, [f64; 3]) -> String) -> String {
    let mut text = format!("{header}\n");
    for (index, &row) in rows.iter().enumerate() {
        text += &line(index, row);
        text += "\n";
    }
    text
}

/// The rows as plain CSV, with the columns a, b and y.
pub fn csv(rows: &[[f64; 3]]) -> String {
    lines("a,b,y", rows, |_, [a, b, y]| format!("{a},{b},{y}"))
}
