use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::*;

/// Sends each row only when the last one has been answered.
fn converse(arguments: &str, rows: &Rows, header_lines: usize) -> Rows {
    let folder = Folder::with("");
    let mut command = folder.command(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, answers) = mpsc::channel();
    let mut lines = BufReader::new(output).lines().skip(header_lines);
    thread::spawn(move || lines.try_for_each(|line| sender.send(line.unwrap())));
    let ask = |row: &Vec<f64>| {
        input.write_all(line(row).as_bytes()).unwrap();
        numbers(&answers.recv_timeout(Duration::from_secs(60)).expect("no answer"))
    };
    let answers = rows.iter().map(ask).collect();
    drop(input);
    assert!(child.wait().unwrap().success());
    answers
}

#[test]
fn each_row_is_answered_before_the_next_arrives() {
    let truth = truth(500, 1);
    let rows = with_gaps(&truth);
    let scores = converse("track --rank 3", &rows, 1);
    assert!(scores[0].iter().all(|value| value.is_nan()), "there is no model yet");
    assert!(scores[10..].iter().all(|row| row.len() == 4 && row.iter().all(|v| v.is_finite())));
    let filled = converse("track --rank 3 --impute", &rows, 0);
    let error = error(&filled[300..].to_vec(), &truth[300..].to_vec());
    assert!(error < 3.0 * NOISE, "{error}");
}

#[test]
fn scores_never_jump_even_when_the_components_swap() {
    let mut rows = [centred(600, 2, [8.0, 5.0, 3.0]), centred(2400, 2, [3.0, 5.0, 8.0])].concat();
    // Every other row is the same, and too small to move the subspace. Its scores show the axes.
    let probe: Vec<f64> =
        (0..COLUMNS).map(|c| 1e-3 * rows[..9].iter().map(|row| row[c]).sum::<f64>()).collect();
    rows.iter_mut().step_by(2).for_each(|row| row.clone_from(&probe));
    let size = |row: &[f64]| row.iter().fold(0.0, |sum: f64, value| sum.hypot(*value));
    let folder = Folder::with(&csv(&rows));
    for algorithm in ["em", "grouse", "petrels"] {
        let settings = format!("--rank 3 --no-center --memory 300 --algorithm {algorithm}");
        let scores = parse(&folder.run(&format!("track data.csv {settings}")).stdout);
        let probes: Vec<&[f64]> = scores.iter().step_by(2).skip(10).map(|row| &row[..3]).collect();
        let distance = |a: &[f64], b: &[f64]| size(&[0, 1, 2].map(|i| a[i] - b[i])) / size(a);
        for pair in probes.windows(2) {
            assert!(distance(pair[0], pair[1]) < 0.25, "{algorithm}: {pair:?}");
        }
        assert!(distance(probes[250], probes[probes.len() - 1]) > 0.5, "the axes must turn");
    }
}

#[test]
fn scores_keep_their_axes_across_saving() {
    for seed in 0..4 {
        let rows = with_gaps(&truth(600, seed));
        let folder = Folder::with(&csv(&rows[..500]));
        folder.run("track data.csv --rank 3 --save m.npz");
        let scores =
            |rows, arguments| parse(&folder.pipe(&csv(rows), arguments).succeeded().stdout);
        let (whole, resumed) =
            (scores(&rows, "track --rank 3"), scores(&rows[500..], "track --resume m.npz"));
        for (whole, resumed) in whole[500..].iter().zip(&resumed) {
            assert!((0..3).all(|j| (whole[j] - resumed[j]).abs() < 1.0), "{whole:?}, {resumed:?}");
        }
    }
}

#[test]
fn a_unix_time_is_a_label_from_the_first_row() {
    let rows = with_gaps(&truth(20, 1));
    let stamped = |(row, k): (&Vec<f64>, u64)| format!("{},{}", 1_700_000_000_000 + k, line(row));
    let log: String = rows.iter().zip(0..).map(stamped).collect();
    let outcome = Folder::with("").pipe(&log, "track --rank 3").succeeded();
    assert!(outcome.stderr.contains("column 1 looks like"), "{}", outcome.stderr);
    assert!(outcome.stdout.lines().last().unwrap().starts_with("1700000000019,"));
}

#[test]
fn a_tracked_model_is_saved_and_resumed() {
    let rows = with_gaps(&truth(400, 3));
    let folder = Folder::with(&csv(&rows[..300]));
    folder.run("track data.csv --rank 3 --save m.npz");
    let resumed = folder.pipe(&csv(&rows[300..]), "track --resume m.npz --save m.npz").succeeded();
    assert!(parse(&resumed.stdout)[0][3] < 10.0 * NOISE);
    folder.pipe(&csv(&rows), "fit - --rank 3 -o whole.npz").succeeded();
    let shown = |model| folder.run(&format!("show {model} --json")).json()["components"].take();
    assert!(shown("m.npz").is_array() && shown("m.npz") == shown("whole.npz"));
    folder.fails("track --rank 3 --transpose", 2, "--transpose");
}

#[test]
fn a_closed_pipe_is_an_error_only_if_a_model_is_lost() {
    let folder = Folder::with(&csv(&truth(50, 3)));
    for (save, code) in [("", 0), (" --save m.npz", 1)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = folder.command(&format!("track data.csv --rank 3{save}"));
        let output = command.stdout(writer).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), message.contains("not saved")), (Some(code), code == 1));
    }
}

#[test]
fn saving_along_the_way_outlasts_a_bad_row_and_changes_no_answer() {
    let rows = with_gaps(&truth(350, 3));
    let folder = Folder::with("");
    let plain = folder.pipe(&csv(&rows[..300]), "track --rank 3 --save plain.npz").succeeded();
    for every in [2, 100] {
        let stream = csv(&rows[..299 + every.min(51)]) + "1,2,3\n";
        let arguments = format!("track --rank 3 --save {every}.npz --save-every {every}");
        let broken = folder.pipe(&stream, &arguments);
        assert_eq!(broken.code, Some(1));
        assert!(broken.stdout.starts_with(&plain.stdout));
        assert!(folder.read(&format!("{every}.npz")) == folder.read("plain.npz"));
    }
    folder.fails("track --rank 3 --save-every 5", 2, "--save");
    folder.fails("track --rank 3 --save m.npz --save-every 0", 2, "--save-every");
}
