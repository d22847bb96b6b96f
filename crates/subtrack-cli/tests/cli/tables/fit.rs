use super::*;

#[test]
fn the_summary_says_what_was_read_and_found() {
    let rows = with_gaps(&truth(400, 1));
    let dated = csv(&rows).lines().map(|line| format!("noon,{line}\n")).collect::<String>();
    let folder = Folder::with(&dated);
    let outcome = folder.run("fit data.csv --rank 3 -o m.npz --json");
    let summary = outcome.json();
    let observed = rows.concat().iter().filter(|value| !value.is_nan()).count();
    assert_eq!((&summary["rows"], &summary["columns"]), (&400.into(), &COLUMNS.into()));
    assert_eq!(
        (&summary["observed_cells"], &summary["labels"][0]),
        (&observed.into(), &"noon".into())
    );
    assert!((summary["noise_variance"].as_f64().unwrap().sqrt() / NOISE - 1.0).abs() < 0.2);
    assert_eq!(outcome.stderr, "", "progress is for terminals");
    assert!(folder.run("fit data.csv --rank 3").stdout.contains("400 rows × 12 columns"));
}

#[test]
fn a_file_gets_three_passes_and_a_pipe_one_unless_told() {
    let text = csv(&with_gaps(&truth(300, 1)));
    let folder = Folder::with(&text);
    for (piped, from_file) in [("", " --passes 1"), (" --passes 3", "")] {
        folder.pipe(&text, &format!("fit - --rank 3 -o pipe.npz{piped}")).succeeded();
        folder.run(&format!("fit data.csv --rank 3 -o file.npz{from_file}"));
        assert!(folder.read("pipe.npz") == folder.read("file.npz"));
    }
}

#[test]
fn later_passes_give_the_same_without_a_temporary_folder() {
    let folder = Folder::with(&csv(&with_gaps(&truth(300, 1))));
    folder.run("fit data.csv --rank 3 -o cached.npz");
    let mut command = folder.command("fit data.csv --rank 3 -o parsed.npz");
    assert!(command.env("TMPDIR", folder.path("absent")).output().unwrap().status.success());
    assert!(folder.read("cached.npz") == folder.read("parsed.npz"));
}

#[test]
fn resuming_equals_one_pass_over_everything() {
    let rows = with_gaps(&truth(700, 2));
    let folder = Folder::with(&csv(&rows));
    // Within the warm-up, and after it.
    for (algorithm, cut) in [("em", 50), ("em", 450), ("grouse", 450), ("petrels", 450)] {
        folder.write("first.csv", csv(&rows[..cut]));
        folder.write("rest.csv", csv(&rows[cut..]));
        let settings = format!("--rank 3 --passes 1 --algorithm {algorithm}");
        folder.run(&format!("fit data.csv {settings} -o whole.npz"));
        folder.run(&format!("fit first.csv {settings} -o m.npz"));
        assert_eq!(
            folder.run("fit rest.csv --resume m.npz -o m.npz --json").json()["samples"],
            700
        );
        let [whole, resumed] = ["whole", "m"].map(|name| {
            parse(&folder.run(&format!("transform data.csv --model {name}.npz")).stdout).concat()
        });
        // The paper's algorithms multiply their factored basis out when they are saved.
        let rounding = if algorithm == "em" { 0.0 } else { 1e-11 };
        assert!(whole.iter().zip(&resumed).all(|(a, b)| (a - b).abs() <= rounding), "{algorithm}");
    }
    folder.fails("fit rest.csv --resume m.npz --rank 2", 2, "--rank");
    folder.write("cut.npz", &folder.read("m.npz")[..500]);
    folder.fails("fit rest.csv --resume cut.npz", 1, "cut.npz");
}

#[test]
fn rank_auto_finds_the_rank() {
    let folder = Folder::with(&csv(&with_gaps(&truth(600, 3))));
    let summary = folder.run("fit data.csv --rank auto --json").json();
    assert_eq!(summary["rank"], 3, "{}", summary["rank_search"]);
}

#[test]
fn rank_auto_finds_a_rank_between_far_rungs_in_few_trials() {
    let folder = Folder::with("");
    // Long enough for the high ranks to start from lower ones.
    let lambda = ["3"; 27].join(",");
    folder.run(&format!(
        "simulate --n 64 --lambda {lambda} --alpha 0.9 --sigma 0.1 --samples 1400 -o wide.csv"
    ));
    let summary = folder.run("fit wide.csv --rank auto --json").json();
    assert_eq!(summary["rank"], 27, "{}", summary["rank_search"]);
    assert!(summary["rank_search"].as_array().unwrap().len() <= 16, "{}", summary["rank_search"]);
    let noise = |summary: Value| summary["noise_variance"].as_f64().unwrap();
    let fresh = folder.run("fit wide.csv --rank 27 --json").json();
    assert!((noise(summary) / noise(fresh) - 1.0).abs() < 0.01);
}

#[test]
fn the_holdout_error_is_that_on_real_gaps_and_leaves_the_model_alone() {
    let truth = truth(2000, 4);
    let folder = Folder::with(&csv(&with_gaps(&truth)));
    let score =
        &folder.run("fit data.csv --rank 2 --holdout 0.05 -o a.npz --json").json()["holdout"];
    folder.run("fit data.csv --rank 2 -o b.npz");
    assert!(folder.read("a.npz") == folder.read("b.npz"));
    let real = error(&parse(&folder.run("impute data.csv --model a.npz").stdout), &truth);
    assert!((score["error"].as_f64().unwrap() / real - 1.0).abs() < 0.15, "{score} {real}");
    // The columns' variances sum to 8² + 5² + 3².
    let spread = (98.0 / COLUMNS as f64).sqrt();
    assert!((score["column_means_error"].as_f64().unwrap() / spread - 1.0).abs() < 0.15, "{score}");
}

#[test]
fn a_likely_marker_earns_a_warning() {
    let text = csv(&with_gaps(&truth(100, 1)));
    for marker in ["-200", "-9999", "999.9"] {
        let folder = Folder::with(&text.replace(",,", &format!(",{marker},")));
        assert!(folder.run("fit data.csv --rank 3").stderr.contains(&format!("--na={marker}")));
        assert_eq!(folder.run(&format!("fit data.csv --rank 3 --na {marker}")).stderr, "");
    }
    let percentages = Folder::with("a,b\n99,1\n99,5\n99,2\n80,4\n40,3\n");
    assert_eq!(percentages.run("fit data.csv --rank 1").stderr, "");
}

#[test]
fn a_sparse_file_gives_the_model_of_its_dense_form() {
    let rows = with_gaps(&truth(300, 5));
    let cells = (0..COLUMNS).flat_map(|c| (0..300).map(move |r| (r, c)));
    let entry = |(r, c): (usize, usize)| format!("{} {} {}\n", r + 1, c + 1, rows[r][c]);
    let entries: Vec<String> = cells.filter(|&(r, c)| !is_hidden(r, c)).map(entry).collect();
    let banner = "%%MatrixMarket matrix coordinate real general";
    let folder = Folder::with(&rows.iter().map(|row| line(row)).collect::<String>());
    folder.write(
        "data.mtx",
        format!("{banner}\n300 {COLUMNS} {}\n{}", entries.len(), entries.concat()),
    );
    folder.run("fit data.csv --rank 3 -o dense.npz");
    folder.run("fit data.mtx --rank 3 -o sparse.npz");
    assert!(folder.read("dense.npz") == folder.read("sparse.npz"));
}

#[test]
fn wrong_usage_exits_with_2_and_bad_data_with_1() {
    let folder = Folder::with(&csv(&truth(3, 1)));
    for (arguments, code, part) in [
        ("", 2, "--rank"),
        (" --rank 0", 2, "from 1 to 1000"),
        (" --rank 1 --holdout 1", 2, "between 0 and 1"),
        (" --rank 1 --passes 0", 2, "--passes"),
        (" --rank 1 --tau 0.5", 2, "oja, grouse and grasta"),
        (" --rank 1 --algorithm oja --tau fast", 2, "fast"),
        (" --rank 1 --memory -5", 2, "-5"),
        (" --rank 1 -o data.csv", 2, ".npz"),
        (" --rank 1 -o absent/m.npz", 1, "absent"),
        (" --rank 13", 1, "the table has 12"),
        (" --rank 5", 1, "rows"),
    ] {
        folder.fails(&format!("fit data.csv{arguments}"), code, part);
    }
    folder.fails("fit absent.csv --rank 1", 1, "absent.csv");
}

#[test]
fn the_papers_settings_reach_the_algorithm() {
    let folder = Folder::with(&csv(&with_gaps(&truth(400, 1))));
    let variances = |settings: &str| {
        let summary = folder.run(&format!("fit data.csv --rank 2 --json --algorithm {settings}"));
        summary.json()["explained_variance"].clone()
    };
    assert_ne!(variances("grouse --tau 0.01"), variances("grouse --tau 0.01/(1+t/2)"));
    assert_eq!(variances("oja --tau 0.01"), variances("oja --tau 0:0.01,5:0.01"));
    assert_ne!(variances("petrels --mu 1 --delta 1"), variances("petrels --mu 0.1 --delta 1"));
    assert_ne!(variances("petrels --mu 0 --delta 1"), variances("petrels --mu 0 --delta 0.01"));
}

#[test]
fn each_help_has_an_example() {
    let folder = Folder::with("");
    for command in "fit impute transform track show simulate predict tune run".split(' ') {
        let help = folder.run(&format!("{command} --help")).stdout;
        let examples = help.split_once("Example").unwrap().1;
        assert!(examples.contains(&format!("subtrack {command} ")));
    }
}

#[test]
fn a_model_takes_the_table_whose_comments_start_late() {
    let text = csv(&with_gaps(&truth(1100, 1)));
    let comment =
        |row| [(0, "comment"), (1050, "checked")].iter().find(|c| c.0 == row).map_or("", |c| c.1);
    let text: String =
        text.lines().zip(0..).map(|(line, row)| format!("{line},{}\n", comment(row))).collect();
    let folder = Folder::with(&text);
    folder.run("fit data.csv --rank 3 -o m.npz");
    assert!(folder.run("impute data.csv --model m.npz").stdout.contains(",checked\n"));
}

#[test]
fn doubtful_fits_earn_a_warning() {
    let mut rows = truth(300, 1);
    let warnings = |rows: &Rows, options| {
        Folder::with(&csv(rows)).run(&format!("fit data.csv {options}")).stderr
    };
    assert_eq!(warnings(&rows, "--rank auto"), "");
    rows.iter_mut().for_each(|row| row[4] *= 1e4);
    assert!(warnings(&rows, "--rank 3").contains("column \"c4\" holds over 99%"));
    assert_eq!(warnings(&rows, "--rank 3 --standardize"), "");
    assert!(warnings(&centred(300, 1, [1e-9; 3]), "--rank auto").contains("no rank fills"));

    let named = csv(&truth(30, 1)).lines().zip(0..).fold(String::new(), |text, (line, row)| {
        let id = if row == 0 { "PatientID".into() } else { (row * 37 % 101).to_string() };
        text + &format!("{id},{line}\n")
    });
    assert_eq!(
        Folder::with(&named).run("fit data.csv --rank 3 --json").json()["labels"][0],
        "PatientID"
    );
}
