//! `--robust`, `--outliers` and `--surprise`.

use super::*;

/// The rows and columns of the cells that are 50 too high.
fn spikes() -> Vec<(usize, usize)> {
    let cells = (300..900).step_by(37).map(|row| (row, row % COLUMNS));
    cells.filter(|&(row, column)| !is_hidden(row, column)).collect()
}

/// `data.csv` has the spikes, and `clean.npz` is a plain model of the rows without them.
fn spiked() -> (Folder, Rows) {
    let truth = truth(900, 1);
    let mut rows = with_gaps(&truth);
    let folder = Folder::with(&csv(&rows));
    folder.run("fit data.csv --rank 3 -o clean.npz");
    spikes().into_iter().for_each(|(row, column)| rows[row][column] += 50.0);
    folder.write("data.csv", csv(&rows));
    (folder, truth)
}

#[test]
fn each_command_lists_the_wild_cells_with_what_they_should_hold() {
    let (folder, truth) = spiked();
    for command in [
        "fit data.csv --rank 3",
        "fit data.csv --rank 3 --algorithm isvd --memory 300",
        "impute data.csv --rank 3",
        "impute data.csv --model clean.npz",
        "transform data.csv --model clean.npz",
        "track data.csv --rank 3",
        "track data.csv --resume clean.npz --impute",
    ] {
        folder.run(&format!("{command} --outliers wild.csv"));
        let list = String::from_utf8(folder.read("wild.csv")).unwrap();
        assert!(list.starts_with("row,column,value,expected\n"));
        let cells = parse(&list.replace(",c", ","));
        for (row, column) in spikes() {
            let cell = cells.iter().find(|cell| cell[..2] == [row as f64 + 1.0, column as f64]);
            let error = cell.map(|cell| (cell[3] - truth[row][column]).abs());
            assert!(error.is_some_and(|error| error < 10.0 * NOISE), "{command}: row {row}");
        }
        assert!(cells.len() < spikes().len() + 20, "{command}: {list}");
    }
}

#[test]
fn a_robust_fill_ignores_the_wild_cells_and_keeps_them() {
    let (folder, truth) = spiked();
    let plain = parse(&folder.run("impute data.csv --rank 3").stdout);
    let robust = parse(&folder.run("impute data.csv --rank 3 --robust").stdout);
    assert!(error(&robust, &truth) < 2.0 * NOISE && error(&plain, &truth) > 4.0 * NOISE);
    assert!(spikes().iter().all(|&(row, column)| robust[row][column] == truth[row][column] + 50.0));
}

#[test]
fn a_surprise_names_its_column() {
    let (folder, _) = spiked();
    for command in ["transform data.csv --model clean.npz", "track data.csv --rank 3 --robust"] {
        let answers = folder.run(&format!("{command} --surprise")).stdout;
        let lines: Vec<Vec<&str>> = answers.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(lines[0], ["pc1", "pc2", "pc3", "residual", "chance", "blame"]);
        for (row, column) in spikes() {
            assert!(lines[row + 1][4].parse::<f64>().unwrap() < 1e-20, "{command}");
            assert_eq!(lines[row + 1][5], format!("c{column}"), "{command}");
        }
    }
}

#[test]
fn a_blame_goes_from_parquet_to_parquet() {
    let (folder, _) = spiked();
    folder.run("impute data.csv --model clean.npz -o data.parquet");
    folder.run("transform data.parquet --model clean.npz --surprise -o answers.parquet");
    let report = folder.run("fit answers.parquet --rank 1 --json").json();
    assert_eq!(report["labels"][0], "blame");
}

#[test]
fn the_list_replaces_no_other_file() {
    let (folder, _) = spiked();
    folder.fails("fit data.csv --rank 3 --outliers data.csv", 1, "same file");
    folder.fails("transform data.csv --model clean.npz -o a.csv --outliers a.csv", 1, "same file");
    folder.fails("track data.csv --rank 3 --outliers wild.npy", 1, "a list of cells is text");
}
