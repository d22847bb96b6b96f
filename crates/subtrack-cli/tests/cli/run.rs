//! `subtrack run`.

use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Duration;
use std::{fs, thread};

use tempfile::tempdir;

const MANIFEST: &str = r#"kind = "trajectory"
trials = 60
model = { n = 600, lambda = [3, 2], alpha = 0.5, sigma = 1 }
start = { q0 = 0.5 }
time = { end = 2, points = 3 }
algorithm = [{ name = "oja", tau = 0.5 }]
"#;

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_subtrack"));
    command.current_dir(folder).arg("run").args(arguments.split(' '));
    command
}

/// The exit code, standard output and standard error.
fn run(folder: &Path, arguments: &str) -> (i32, String, String) {
    let Output { status, stdout, stderr } = command(folder, arguments).output().unwrap();
    (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

#[test]
fn a_bundled_figure_is_drawn_in_an_empty_folder() {
    let folder = tempdir().unwrap();
    assert!(run(folder.path(), "--list").1.contains("fig3 "));
    let (code, checks, _) = run(folder.path(), "fig3 --quick");
    assert_eq!(
        (code, checks.lines().filter(|line| line.starts_with("fig3: pass")).count()),
        (0, 3)
    );
    let read = |file| fs::read(folder.path().join("results/fig3").join(file)).unwrap();
    assert!(read("data.csv").starts_with(b"algorithm,t,angle,mean,sd,theory"));
    assert!(read("figure.png").starts_with(b"\x89PNG") && read("figure.svg").starts_with(b"<svg"));
    assert!(String::from_utf8(read("run.toml")).unwrap().contains("\nn = 1000\n"));
}

#[test]
fn exit_codes_tell_failure_from_wrong_usage() {
    let folder = tempdir().unwrap();
    let write = |name, text: String| fs::write(folder.path().join(name), text).unwrap();
    write("strict.toml", format!("{MANIFEST}check = {{ tolerance = 1e-7 }}"));
    write("bad.toml", MANIFEST.replace("alpha = 0.5", "alpha = 2"));
    for (arguments, code, message) in [
        ("strict.toml", 1, "FAIL  Oja, cosine against the limit"),
        ("bad.toml", 1, "bad.toml:3: alpha must be in (0, 1], got 2"),
        ("absent.toml", 1, "absent.toml: "),
        ("fig9", 2, "fig1, fig2, fig3"),
        ("fig3 --shard 0/3", 2, "1 ≤ I ≤ N"),
        ("fig3 --merge 2", 1, "shard 1/2 is missing; shard 2/2 is missing"),
    ] {
        let (found, out, notes) = run(folder.path(), arguments);
        assert!(found == code && (out.clone() + &notes).contains(message), "{out}{notes}");
    }
}

#[test]
fn a_killed_run_goes_on_to_the_same_data() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("m.toml"), MANIFEST).unwrap();
    let mut child = command(folder.path(), "m.toml --out killed --threads 1");
    let mut child = child.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let kept_lines = || {
        let file = fs::read_dir(folder.path().join("killed/m/trials")).ok()?.next()?.ok()?;
        Some(fs::read_to_string(file.path()).ok()?.lines().count())
    };
    while kept_lines() < Some(4) && child.try_wait().unwrap().is_none() {
        thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();

    assert!(run(folder.path(), "m.toml --out killed").2.contains("reused"));
    run(folder.path(), "m.toml --out whole");
    let data = |out: &str| fs::read(folder.path().join(out).join("m/data.csv")).unwrap();
    assert_eq!(data("killed"), data("whole"));
}
