use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use super::*;

#[test]
fn gaps_are_filled_near_the_truth_and_the_rest_stays() {
    let truth = truth(500, 1);
    let text = csv(&with_gaps(&truth));
    let folder = Folder::with(&text);
    let filled = folder.run("impute data.csv --rank 3").stdout;
    assert!(error(&parse(&filled), &truth) < 2.0 * NOISE);
    for (before, after) in text.split([',', '\n']).zip(filled.split([',', '\n'])) {
        assert!(before.is_empty() || before == after);
    }
    assert_eq!(folder.pipe(&text, "impute - --rank 3 --passes 3").succeeded().stdout, filled);
    folder.run("fit data.csv --rank 3 -o m.npz");
    assert_eq!(folder.pipe(&text, "impute - --model m.npz").succeeded().stdout, filled);

    let summary = folder.run("impute data.csv --rank 3 -o data.csv --json").json();
    assert_eq!(folder.read("data.csv"), filled.as_bytes());
    assert_eq!(
        summary["filled_cells"],
        500 * COLUMNS as u64 - summary["observed_cells"].as_u64().unwrap()
    );
}

#[test]
fn awkward_rows_and_columns_are_filled_and_an_unseen_column_is_not() {
    let truth = truth(1500, 2);
    let mut rows = with_gaps(&truth);
    for (number, row) in rows.iter_mut().enumerate() {
        let late = if number < 1200 { f64::NAN } else { truth[number][1] };
        row.extend([if number % 3 == 0 { f64::NAN } else { 7.0 }, late, f64::NAN]);
    }
    rows[0].fill(f64::NAN);
    rows[700][1..].fill(f64::NAN);
    let outcome = Folder::with(&csv(&rows)).run("impute data.csv --rank 3");
    assert!(outcome.stderr.contains("warning: no value was ever observed in column \"c14\""));
    let filled = parse(&outcome.stdout);
    for row in &filled {
        assert!(row[..14].iter().all(|value| value.is_finite()) && row[14].is_nan());
        assert!((row[12] - 7.0).abs() < 1e-2, "{}", row[12]);
    }
    assert!((1..100).all(|row| (filled[row][13] - truth[row][1]).abs() < 10.0 * NOISE));
}

#[test]
fn with_a_memory_each_row_is_filled_by_the_subspace_of_its_time() {
    let truth = [truth(3000, 1), truth(3000, 2)].concat();
    let folder = Folder::with(&csv(&with_gaps(&truth)));
    let filled = parse(&folder.run("impute data.csv --rank 3 --memory 100").stdout);
    // `is_hidden` repeats every 25 rows.
    for rows in [0..3000, 4500..6000] {
        let error = error(&filled[rows.clone()].to_vec(), &truth[rows].to_vec());
        assert!(error < 2.0 * NOISE, "{error}");
    }
}

#[test]
fn transform_matches_columns_by_name_and_flags_an_odd_row() {
    let mut rows = truth(300, 3);
    let folder = Folder::with(&csv(&rows));
    folder.run("fit data.csv --rank 3 -o m.npz");
    rows[9][4] += 20.0;
    let reverse = |line: &str| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n";
    let reversed: String = csv(&rows).lines().map(reverse).collect();
    let scores = folder.pipe(&csv(&rows), "transform - --model m.npz").succeeded().stdout;
    assert_eq!(folder.pipe(&reversed, "transform - --model m.npz").stdout, scores);
    assert!(scores.starts_with("pc1,pc2,pc3,residual\n"));
    let scores = parse(&scores);
    assert!((0..300).all(|row| (scores[row][3] > 1.0) == (row == 9)));
    let spread = (scores.iter().map(|row| row[0].powi(2)).sum::<f64>() / 300.0).sqrt();
    assert!((spread - 8.0).abs() < 1.0, "{spread}");

    folder.write("renamed.csv", csv(&rows).replace("c7", "x7"));
    folder.fails("transform renamed.csv --model m.npz", 1, "\"c7\"");
}

#[test]
fn a_failure_leaves_the_output_whole_even_if_it_is_the_input() {
    let good = csv(&with_gaps(&truth(1500, 1)));
    let bad = format!("{good}1,2\n");
    let folder = Folder::with(&good);
    folder.run("fit data.csv --rank 3 -o m.npz");
    let model = folder.read("m.npz");
    folder.write("data.csv", &bad);
    for command in
        ["impute data.csv --rank 3", "impute data.csv --model m.npz", "track data.csv --rank 3"]
    {
        folder.fails(&format!("{command} -o data.csv"), 1, "line 1502");
        assert_eq!(folder.read("data.csv"), bad.as_bytes());
    }
    folder.fails("fit data.csv --resume m.npz -o m.npz", 1, "line 1502");
    assert!(folder.read("m.npz") == model);
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2, "no draft is left");
}

#[test]
fn a_kill_leaves_the_output_whole() {
    let folder = Folder::with("old");
    let mut command = folder.command("track --rank 3 --impute -o data.csv");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    // Far more than a pipe holds, so most of it has been answered when this returns.
    let rows = csv(&with_gaps(&truth(3000, 1)));
    child.stdin.as_mut().unwrap().write_all(rows.as_bytes()).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.read("data.csv"), b"old");
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let folder = Folder::with(&csv(&with_gaps(&truth(3000, 1))));
    let mut command = folder.command("impute data.csv --rank 3");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}
