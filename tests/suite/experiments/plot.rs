//! `rff plot`: charts and typeset tables from a run's folder alone.

use serde_json::json;

use super::with_study;
use crate::common::Folder;

/// A name that would be markup in each kind of file, and a formula in a spreadsheet.
const AWKWARD_NAME: &str = "=a_b&<c>|50%";

/// A finished sweep in `out`, whose table is gone.
fn finished_sweep() -> Folder {
    let awkward = json!({ "name": AWKWARD_NAME, "method": "quasi" });
    let folder = with_study(json!({ "method": ["classical", "nystrom", awkward], "s": [8, 16] }));
    folder.run("sweep-s --config study.json --out out");
    std::fs::remove_file(folder.path("rows.csv")).unwrap();
    folder
}

#[test]
fn without_choices_it_draws_what_the_run_drew() {
    let folder = finished_sweep();
    folder.run("precondition --rows 200 -s 20 --out other");

    for (run, chart) in [
        ("out", "sweep"),
        ("out", "time"),
        ("other", "spectra"),
        ("other", "fit"),
    ] {
        folder.run(&format!("plot {run} --chart {chart} --format svg,pdf"));
        let drawn = folder.text(&format!("{run}/figures/{chart}.svg"));
        assert!(
            drawn == folder.text(&format!("{run}/{chart}.svg")),
            "{chart}"
        );
        assert!(
            folder
                .bytes(&format!("{run}/figures/{chart}.pdf"))
                .starts_with(b"%PDF")
        );
    }
}

#[test]
fn it_takes_methods_axes_labels_and_a_width() {
    let folder = finished_sweep();
    let choices = "--method nystrom --x rank --y delta --label nystrom=Nyström --label delta=gap";
    folder.run(&format!("plot out {choices} --width 240pt --format svg"));

    let chart = folder.text("out/figures/delta_by_rank.svg");
    for text in ["Nyström", "gap", "rank", "width=\"240.00pt\""] {
        assert!(chart.contains(text), "{text}");
    }
    assert!(!chart.contains("classical"));
    assert_eq!(
        folder
            .text("out/figures/delta.md")
            .matches("| Nyström |")
            .count(),
        2
    );
}

#[test]
fn a_users_name_stays_text_in_every_file() {
    let folder = finished_sweep();
    folder.run("plot out --format svg");

    for out in ["out", "out/figures"] {
        let has = |name: &str, text: &str| folder.text(&format!("{out}/{name}")).contains(text);
        assert!(has("sweep.svg", ">\n=a_b&amp;&lt;c&gt;|50%"));
        assert!(has(
            "summary.tex",
            r"=a\_b\&\textless{}c\textgreater{}\textbar{}50\% &"
        ));
        assert!(has("summary.md", r"| =a\_b\&\<c\>\|50% |"));
    }
    assert!(
        folder
            .text("out/timings.csv")
            .contains(&format!("\n'{AWKWARD_NAME},"))
    );
}

#[test]
fn a_slip_is_refused_with_the_way_out() {
    let folder = finished_sweep();
    for (line, part) in [
        ("plot nowhere", "no finished run"),
        ("plot out --method clasical", "\"classical\""),
        ("plot out --y test_rsme", "\"test_rmse\""),
        ("plot out --chart swep", "\"sweep\""),
        ("plot out --label nystrm=N", "\"nystrom\""),
        ("plot out --label nope=1", "--label"),
        ("plot out --out out", "own charts"),
        ("plot out --width 3", "8.5cm"),
        ("plot out --y-range -1,1", "above zero"),
    ] {
        folder.refuses(line, &[part]);
    }
}
