//! What the command owes to the system around it: links, permissions, signals, limits on memory,
//! and project folders that move.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::common::{Folder, csv, surface};
use rustix::process::{Pid, Signal, kill_process};

/// A folder with `train.csv`, and a model of it in `out`.
fn with_model() -> Folder {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(200, 1)));
    folder.run("fit train.csv --sigma 1 --lambda 0.01 --out out");
    folder
}

#[test]
fn an_output_keeps_its_permissions_and_its_links() {
    let folder = with_model();
    folder.write("kept/private.csv", "earlier");
    let private = folder.path("kept/private.csv");
    fs::set_permissions(&private, Permissions::from_mode(0o600)).unwrap();
    symlink("kept/private.csv", folder.path("link.csv")).unwrap();
    symlink("new.csv", folder.path("kept/dangling.csv")).unwrap();
    symlink("loop.csv", folder.path("loop.csv")).unwrap();

    for (link, target) in [
        ("link.csv", "kept/private.csv"),
        ("kept/dangling.csv", "kept/new.csv"),
    ] {
        folder.run(&format!("predict out train.csv --output {link}"));
        assert!(folder.path(link).is_symlink());
        assert_eq!(folder.table(target).0.len(), 200);
    }
    assert_eq!(
        private.metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    folder.refuses("predict out train.csv --output loop.csv", &["loop"]);
}

#[test]
fn an_interrupted_run_leaves_no_file() {
    let folder = with_model();
    for signal in [Signal::INT, Signal::TERM] {
        fs::create_dir_all(folder.path("scratch")).unwrap();
        let entries = || fs::read_dir(folder.path("scratch")).unwrap().count();
        let mut child = folder
            .command("predict out - --output scratch/out.csv -q")
            .env("TMPDIR", folder.path("scratch"))
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        let rows = "a,b\n".to_owned() + &"0.5,1.5\n".repeat(5_000_000);
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(rows.as_bytes()).unwrap();
        assert_eq!(entries(), 0, "the copy of the input has a name");
        drop(pipe);

        // The signal comes once the hidden output is there.
        while entries() == 0 && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(2));
        }
        kill_process(Pid::from_child(&child), signal).unwrap();

        // A test that runs in the background of a shell inherits its deafness to Ctrl-C.
        let status = child.wait().unwrap();
        if status.success() && signal == Signal::INT {
            fs::remove_file(folder.path("scratch/out.csv")).unwrap();
        } else {
            assert_eq!(status.signal(), Some(signal.as_raw()));
        }
        assert_eq!(entries(), 0);
    }
}

#[test]
fn a_project_folder_can_be_moved() {
    let folder = Folder::new();
    folder.write("store/train.csv", csv(&surface(200, 1)));
    folder.write("first/test.csv", csv(&surface(50, 2)));
    symlink(folder.path("store"), folder.path("first/data")).unwrap();
    let test = folder.path("first/test.csv").canonicalize().unwrap();
    let mut fit = folder.command("fit data/train.csv --sigma 1 --lambda 0.01 --test");
    let fitted = fit.arg(test).current_dir(folder.path("first")).output();
    assert!(fitted.unwrap().status.success());

    let record = folder.text("first/results/train/fit/run.json");
    assert!(record.contains("\"../../../data/train.csv\""), "{record}");
    assert!(record.contains("\"../../../test.csv\""), "{record}");

    fs::create_dir(folder.path("far")).unwrap();
    fs::rename(folder.path("first"), folder.path("far/second")).unwrap();
    folder.run("fit --config far/second/results/train/fit/run.json --out again");
    assert_eq!(
        folder.bytes("again/metrics.csv"),
        folder.bytes("far/second/results/train/fit/metrics.csv")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_memory_is_respected() {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(12_000, 1)));
    // The kernel matrix would take 1.15 GB, and its triangle 0.58 GB.
    let limited = |flags: &str| {
        let fit = "fit train.csv --sigma 1 --lambda 0.1 --method exact --threads 2 --out out";
        Command::new("sh")
            .arg("-c")
            .arg(format!("ulimit -v 600000 && exec \"$0\" {fit} {flags}"))
            .arg(env!("CARGO_BIN_EXE_rff"))
            .current_dir(folder.path(""))
            .output()
            .unwrap()
    };

    let refused = limited("--solver direct");
    assert_eq!(refused.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("GB of memory"));

    let fitted = limited("");
    assert!(fitted.status.success(), "{fitted:?}");
    let error = folder.table("out/metrics.csv").number("train_rmse");
    assert!((0.095..0.105).contains(&error), "{error}");
}

#[test]
fn the_memory_that_is_given_is_planned_for() {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(1000, 1)));
    // The kernel matrix takes 8 MB.
    let fit = "fit train.csv --sigma 1 --lambda 0.1 --method exact --solver direct";
    folder.refuses(&format!("{fit} --memory 4MB"), &["0.0034 GB can be had"]);
    folder.run(&format!("{fit} --memory 40MB"));

    // Two matrices of 72² values fill 85% of this. Advice so small is not rounded down to nothing.
    let fit = "fit train.csv --sigma 1 --lambda 0.1 --method classical -s 100 --solver direct";
    folder.refuses(&format!("{fit} --memory 0.1MB"), &["at most 72 columns"]);
}

#[cfg(target_os = "linux")]
#[test]
fn no_limit_on_memory_makes_it_abort() {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(400, 1)));
    let status = |megabytes: u32| {
        let fit = "fit train.csv --threads 2 --out out";
        let output = Command::new("sh")
            .arg("-c")
            .arg(format!("ulimit -v {megabytes}000 && exec \"$0\" {fit}"))
            .arg(env!("CARGO_BIN_EXE_rff"))
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        let is_refusal = output.status.code() == Some(2) && message.contains("memory");
        assert!(
            output.status.success() || is_refusal,
            "{megabytes} MB: {output:?}"
        );
        output.status.success()
    };
    assert!([150, 250, 400, 600, 8000].map(status)[4]);
}

/// Starts `command`, which predicts rows from standard input into `scratch`, and waits until it is
/// writing them.
fn start_writing(folder: &Folder, mut command: Command) -> Child {
    let before = scratch_files(folder).len();
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let rows = "a,b\n".to_owned() + &"0.5,1.5\n".repeat(5_000_000);
    child
        .stdin
        .take()
        .unwrap()
        .write_all(rows.as_bytes())
        .unwrap();

    // An empty file only tries whether the folder can be written.
    let has_rows = |path: &&PathBuf| path.metadata().is_ok_and(|own| own.len() > 0);
    while scratch_files(folder).iter().filter(has_rows).count() <= before {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

fn scratch_files(folder: &Folder) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder.path("scratch")).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn the_next_run_clears_what_a_killed_one_left_and_nothing_that_is_in_use() {
    let folder = with_model();
    let mut child = start_writing(
        &folder,
        folder.command("predict out - -o scratch/long.csv -q"),
    );
    kill_process(Pid::from_child(&child), Signal::STOP).unwrap();
    let hidden = scratch_files(&folder).remove(0);
    folder.write("scratch/.rff-elsewhere-abcdef.tmp", "of another machine");
    folder.write("scratch/.rff-notes.tmp", "mine");

    folder.run("predict out train.csv -o scratch/short.csv");
    let was_kept = hidden.exists();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(was_kept && hidden.exists());

    folder.run("predict out train.csv -o scratch/short.csv");
    assert!(!hidden.exists());
    assert_eq!(scratch_files(&folder).len(), 3);
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_ends_the_first_process_of_a_container_with_its_status() {
    use rustix::process::kill_process_group;
    use std::os::unix::process::CommandExt;

    let contained = || {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--pid", "--fork"]);
        command
    };
    if !contained()
        .arg("true")
        .output()
        .is_ok_and(|tried| tried.status.success())
    {
        eprintln!("skipped, since this system lets no user make a namespace");
        return;
    }

    let folder = with_model();
    let mut command = contained();
    command
        .arg(env!("CARGO_BIN_EXE_rff"))
        .args(["predict", "out", "-", "-o", "scratch/long.csv", "-q"])
        .current_dir(folder.path(""))
        .process_group(0);
    let mut child = start_writing(&folder, command);

    // `unshare` ignores the signal, and passes on the status of its child.
    kill_process_group(Pid::from_child(&child), Signal::TERM).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(143));
    assert!(scratch_files(&folder).is_empty());
}
