//! The experiment runner: a user's own methods, grids, resuming and `rff plot`.

mod grids;
mod own;
mod plot;
mod resuming;

use serde_json::Value;

use crate::common::{Folder, csv, surface};

/// A folder with the table `rows.csv`, and `study.json` with these `keys` over a small study of it.
fn with_study(keys: Value) -> Folder {
    let folder = Folder::new();
    folder.write("rows.csv", csv(&surface(120, 0)));
    write_study(&folder, keys);
    folder
}

fn write_study(folder: &Folder, keys: Value) {
    let mut config = serde_json::json!({
        "data": "rows.csv",
        "holdout": 0.25,
        "sigma": 1,
        "lambda": 0.01,
        "method": ["classical", "nystrom"],
        "s": 16,
        "trials": 3,
    });
    for (key, value) in keys.as_object().unwrap() {
        config[key] = value.clone();
    }
    folder.write("study.json", config.to_string());
}
