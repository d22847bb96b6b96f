//! `subtrack predict` and `subtrack tune`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, from_value};
use subtrack::Silent;
use subtrack::advice::{Goal, Plan, Q0, Scenario, batch_limit, predict, tune};
use subtrack_io::ModelFile;
use tempfile::tempdir;

const MODEL: &str = "--n 2000 --lambda 5,2 --alpha 0.5 --sigma 1";

/// The exit code, standard output and standard error.
fn subtrack(folder: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_subtrack"));
    let output = command.current_dir(folder).args(arguments.split_whitespace()).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[track_caller]
fn succeed(folder: &Path, arguments: &str) -> String {
    let (code, out, errors) = subtrack(folder, arguments);
    assert_eq!(code, 0, "{arguments}: {errors}");
    out
}

#[track_caller]
fn json_in(folder: &Path, arguments: &str) -> Value {
    serde_json::from_str(&succeed(folder, &format!("{arguments} --json"))).unwrap()
}

#[track_caller]
fn json(arguments: &str) -> Value {
    json_in(Path::new("."), arguments)
}

fn numbers(value: &Value) -> Vec<f64> {
    from_value(value.clone()).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "found {found:?}, expected {expected:?}");
}

#[test]
fn predict_matches_every_reference_answer() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/cases/limits.json");
    let cases: Vec<Value> = serde_json::from_str(&fs::read_to_string(path).unwrap()).unwrap();
    for case in cases {
        let flag =
            |key: &str| format!("--{key} {}", case[key].to_string().trim_matches(['[', ']']));
        let model =
            format!("{} --q0 {}", ["lambda", "alpha", "sigma"].map(flag).join(" "), case["q0"]);
        for (name, settings) in [
            ("constant_step", format!("--algorithm grouse {}", flag("tau"))),
            ("step_tau_over_1_plus_t", format!("--algorithm oja {}/(1+t)", flag("tau"))),
            ("petrels", format!("--algorithm petrels {} {}", flag("mu"), flag("delta"))),
        ] {
            for (point, time) in numbers(&case["t"]).into_iter().enumerate() {
                let samples = (time * 1e4).round();
                let report =
                    json(&format!("predict --n 1e4 {model} {settings} --samples {samples}"));
                let expected = numbers(&case["cosines"][name][point]);
                assert_close(&numbers(&report["cosines"]), &expected, 1e-9);
            }
        }
    }
}

#[test]
fn predict_settles_in_stiff_noiseless_and_large_cases() {
    let thirty: Vec<String> = (2..32).map(|lambda| lambda.to_string()).collect();
    for model in
        ["1000,1 --sigma 1", "1000,1 --sigma 0", &format!("{} --sigma 2", thirty.join(","))]
    {
        for settings in ["--tau 0.5", "--tau 0:3,10:0.5", "--mu 1 --delta 1e4"] {
            let run = format!("predict --n 1e4 --alpha 0.5 --q0 0.5 --samples 1e8 {settings}");
            let report = json(&format!("{run} --lambda {model}"));
            assert_close(&numbers(&report["cosines"]), &numbers(&report["steady_cosines"]), 1e-9);
        }
    }
}

#[test]
fn predict_names_the_threshold_and_what_is_lost() {
    for (settings, threshold) in [("--tau 4", 4.0), ("--mu 20", 20.0)] {
        let run = format!("predict {MODEL} --q0 0.5 --samples 6000 {settings}");
        let report = json(&run);
        assert_eq!(
            (&report["threshold"], numbers(&report["lost"])),
            (&threshold.into(), vec![2.0])
        );
        assert_eq!(report["steady_cosines"][1], 0.0);
        assert!(succeed(Path::new("."), &run).contains("direction 2 (λ = 2): lower --"));
    }
    let report = json(&format!("predict {MODEL} --q0 0,0.5 --samples 6000 --tau 1"));
    assert_eq!(numbers(&report["absent"]), [1.0]);
}

#[test]
fn trials_give_error_bars_and_leave_a_random_start() {
    let folder = tempdir().unwrap();
    let run = format!("predict {MODEL} --tau 0.5 --samples 16000 --trials 8");
    let known = json_in(folder.path(), &format!("{run} --q0 0.5 --plot curves.svg"));
    assert_close(&numbers(&known["trials"]["mean"]), &numbers(&known["cosines"]), 0.01);
    assert!(numbers(&known["trials"]["sd"]).iter().all(|sd| (1e-3..0.02).contains(sd)));
    assert!(fs::read_to_string(folder.path().join("curves.svg")).unwrap().contains("angle 2"));

    let random = json(&format!("{run} --q0 random"));
    assert_eq!((&known["engine"], &random["engine"]), (&"limit".into(), &"reduced".into()));
    assert_close(&numbers(&random["cosines"])[..1], &numbers(&random["steady_cosines"])[..1], 0.01);
    assert_eq!(random, json(&format!("{run} --q0 random")));
    assert_ne!(random["cosines"], json(&format!("{run} --q0 random --seed 1"))["cosines"]);
}

#[test]
fn a_target_from_a_random_start_is_met_by_the_trials_or_said_to_be_missed() {
    let report = json(&format!("tune {MODEL} --q0 random --target 0.9 --trials 8"));
    for advice in report["advice"].as_array().unwrap() {
        let method = format!("`{}` stay below", advice["method"].as_str().unwrap());
        let is_warned = report["warnings"].to_string().contains(&method);
        assert_ne!(advice["cosine"].as_f64().unwrap() >= 0.9, is_warned, "{advice}");
    }
}

#[test]
fn advice_for_a_start_that_fit_cannot_make_says_so() {
    let says_so = |start| {
        let run = format!("tune {MODEL} --samples 6000 --q0 {start}");
        succeed(Path::new("."), &run).contains("fit makes its own start")
    };
    assert!(says_so("0.5") && !says_so("batch"));
}

#[test]
fn a_manifest_takes_the_advice_as_printed_and_bears_it_out() {
    let folder = tempdir().unwrap();
    let run = format!("tune {MODEL} --q0 0.6 --samples 4000");
    let text = succeed(folder.path(), &run);
    let manifest = format!(
        "kind = \"trajectory\"\ntrials = 16\nstart.q0 = 0.6\ntime = {{ end = 2, points = 2 }}\n\
         model = {{ n = 2000, lambda = [5, 2], alpha = 0.5, sigma = 1 }}\ncheck.tolerance = 0.01\n{}",
        &text[text.find("# For a manifest").unwrap()..]
    );
    fs::write(folder.path().join("advised.toml"), manifest).unwrap();
    succeed(folder.path(), "run advised.toml --out .");

    let data = fs::read_to_string(folder.path().join("advised/data.csv")).unwrap();
    let rows = data.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let worst = rows.filter(|row| row[1].parse() == Ok(2.0) && row[2] == "2");
    let found: Vec<f64> = worst.map(|row| row[3].parse().unwrap()).collect();
    let advice = json(&run)["advice"].as_array().unwrap().clone();
    let promised: Vec<f64> = advice.iter().map(|one| one["cosine"].as_f64().unwrap()).collect();
    assert_close(&found, &promised, 0.01);
}

#[test]
fn the_chain_takes_over_where_the_limit_is_no_guide() {
    let advise = |model: &str| {
        let run =
            format!("tune --n 2000 --q0 0.5 --samples 2000 --algorithm grouse --trials 8 {model}");
        json(&run)["advice"][0].clone()
    };
    assert_eq!(advise("--lambda 5,2 --alpha 0.5")["engine"], "limit");
    assert_eq!(advise("--lambda 9,8 --alpha 0.02")["engine"], "reduced");
    // The strong direction caps the step at 0.033, well below what the weak one wants.
    let bolder = advise("--lambda 100,3 --alpha 0.5");
    assert!(bolder["engine"] == "reduced" && bolder["tau"].as_f64().unwrap() > 0.06, "{bolder}");
}

#[test]
fn a_fitted_model_gives_back_its_parameters_and_advice_that_fit_bears_out() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let stream = "--n 600 --lambda 9,6 --alpha 0.4 --sigma 1.5 --samples 5000";
    succeed(folder, &format!("simulate {stream} -o data.npy --truth truth.csv"));
    succeed(folder, "fit data.npy --rank 2 -o model.npz");
    let report = json_in(folder, "predict --model model.npz");
    let found = [&report["lambda"][0], &report["lambda"][1], &report["sigma"], &report["alpha"]];
    let ratios =
        found.iter().zip([9.0, 6.0, 1.5, 0.4]).map(|(x, truth)| x.as_f64().unwrap() / truth);
    assert_close(&ratios.collect::<Vec<_>>(), &[1.0; 4], 0.05);
    assert_eq!((&report["n"], &report["samples"]), (&600.into(), &4800.into()));
    assert_eq!(report["warnings"], serde_json::json!([]));

    let truth = fs::read_to_string(folder.join("truth.csv")).unwrap();
    let row = |line: &str| line.split(',').map(|cell| cell.parse().ok()).collect();
    let truth: Vec<Vec<f64>> = truth.lines().filter_map(row).collect();
    let truth = subtrack::advice::theory::Mat::from_fn(600, 2, |i, j| truth[i][j]);
    for advice in json_in(folder, "tune --model model.npz")["advice"].as_array().unwrap() {
        let flags = advice["flags"].as_str().unwrap();
        succeed(folder, &format!("fit data.npy --rank 2 -o advised.npz {flags}"));
        let model = ModelFile::open(folder.join("advised.npz")).unwrap();
        let basis = model.pca().components().unwrap().transpose();
        let angles = subtrack::algorithms::principal_angles(truth.as_ref(), basis).unwrap();
        assert_close(&[angles[1].cos()], &[advice["cosine"].as_f64().unwrap()], 0.01);
    }
}

#[test]
fn data_far_from_the_assumptions_get_a_warning() {
    let folder = tempdir().unwrap();
    // Every third row is complete, and the others hold only the first five columns.
    let cell = |i: u32, j: u32| match i.is_multiple_of(3) || j < 5 {
        true => (f64::from(i).sin() * f64::from(j) + f64::from(i * j).cos()).to_string(),
        false => "NA".to_owned(),
    };
    let row = |i| (0..30).map(|j| cell(i, j)).collect::<Vec<_>>().join(",") + "\n";
    fs::write(folder.path().join("data.csv"), (0..300).map(row).collect::<String>()).unwrap();
    succeed(folder.path(), "fit data.csv --rank 1 --standardize -o model.npz");
    let (_, advice, warnings) = subtrack(folder.path(), "tune --model model.npz --alpha 0.2");
    for cause in ["n = 30 is small", "33% to 100% observed", "rows hold 13 ± 12", "per row: 6 on"]
    {
        assert!(warnings.contains(cause), "{warnings}");
    }
    assert!(advice.contains("--passes 1 --standardize"), "{advice}");

    succeed(folder.path(), "simulate --n 100 --lambda 1.7 --alpha 0.5 --samples 3000 -o weak.npy");
    for (algorithm, is_doubted) in [("em", false), ("grouse", true)] {
        succeed(folder.path(), &format!("fit weak.npy --rank 1 --algorithm {algorithm} -o m.npz"));
        let warnings = subtrack(folder.path(), "predict --model m.npz").2;
        assert_eq!(warnings.contains("λ may be too low"), is_doubted, "{warnings}");
    }

    let warnings = subtrack(folder.path(), "predict --n 2000 --lambda 100,1 --tau 1 --samples 9").2;
    assert!(warnings.contains("--tau is too large") && warnings.contains("to find direction 2"));
    let warnings = subtrack(folder.path(), "tune --n 2000 --lambda 0.1 --samples 1000").2;
    assert!(warnings.contains("raise --samples"), "{warnings}");
}

#[test]
fn the_way_out_of_an_impossible_target_works() {
    let ask = |changes: &str| {
        let run = format!("tune --n 2000 --lambda 5,2 --q0 0.5 --target 0.9 {changes}");
        subtrack(Path::new("."), &run)
    };
    let after = |text: &str, words: &str| {
        text.split_once(words).expect(text).1.split([',', '\n']).next().unwrap().to_owned()
    };
    let (code, _, sentence) = ask("--alpha 0.5 --samples 6000");
    assert_eq!(code, 1);
    let (samples, alpha) =
        (after(&sentence, "raise --samples to "), after(&sentence, "--alpha to "));
    assert_eq!(ask(&format!("--alpha 0.5 --samples {samples}")).0, 0);
    assert_eq!(ask(&format!("--alpha {alpha} --samples 6000")).0, 0);

    let (code, _, sentence) = ask("--alpha 0.2 --tau 0.3");
    assert!(code == 1 && sentence.contains("leave it at 0.8405"), "{sentence}");
    assert_eq!(ask(&format!("--alpha {} --tau 0.3", after(&sentence, "--alpha to "))).0, 0);
    assert!(ask("--alpha 0.5 --samples 10").2.contains("even --alpha 1 would not do"));
}

#[test]
fn the_library_gives_the_commands_answers() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), "simulate --n 60 --lambda 6,4 --alpha 0.6 --samples 900 -o rows.npy");
    succeed(folder.path(), "fit rows.npy --rank 2 -o model.npz");
    let fitted = ModelFile::open(folder.path().join("model.npz")).unwrap();
    let described = || Scenario::builder(300, &[5.0, 2.0]).alpha(0.5);
    let flags = "--n 300 --lambda 5,2 --alpha 0.5 --samples 2000";
    for (question, scenario, samples) in [
        (flags.to_owned(), described(), Some(2000)),
        (format!("{flags} --q0 random"), described().q0(Q0::Random), Some(2000)),
        ("--model model.npz".to_owned(), Scenario::like(fitted.pca()).unwrap(), None),
    ] {
        let (scenario, mut plan) = (scenario.build().unwrap(), Plan::default());
        plan.samples = samples;
        let ask = |command: &str| json_in(folder.path(), &format!("{command} {question}"));
        // Reading JSON may lose the last bit.
        let check = |theirs: &Value, ours: &[f64]| {
            assert_close(&numbers(&theirs["cosines"]), ours, 1e-15);
        };

        let (theirs, ours) = (ask("predict"), predict(&scenario, &plan, &Silent).unwrap());
        check(&theirs, &ours.cosines);
        assert_eq!(theirs["warnings"].as_array().unwrap().len(), ours.warnings.len());
        let ours = batch_limit(&scenario, &plan, &Silent).unwrap();
        check(&ask("predict --algorithm em"), &ours.cosines);
        let (theirs, ours) =
            (ask("tune"), tune(&scenario, &plan, Goal::default(), &Silent).unwrap());
        assert_eq!((theirs["advice"].as_array().unwrap().len(), ours.advice.len()), (3, 3));
        for (place, advice) in ours.advice.iter().enumerate() {
            check(&theirs["advice"][place], &advice.cosines);
        }
    }
}

#[test]
fn the_manual_shows_what_the_commands_print() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/advice.md");
    let manual = fs::read_to_string(path).unwrap().replace("\\\n", "");
    let examples: Vec<&str> = manual.split("```console\n$ subtrack ").skip(1).collect();
    assert_eq!(examples.len(), 4);
    for example in examples {
        let (arguments, shown) = example.split_once("```").unwrap().0.split_once('\n').unwrap();
        let (_, out, errors) = subtrack(Path::new("."), arguments);
        let printed = out + &errors;
        for part in shown.split("…\n") {
            assert!(printed.contains(part), "{arguments} printed\n{printed}\nand not\n{part}");
        }
    }
}

#[test]
fn wrong_usage_says_which_value_to_change() {
    for (arguments, sentence) in [
        ("predict --samples 9 --alpha 1.5", "alpha must be in (0, 1], got 1.5"),
        ("predict --samples 9 --sigma -1", "sigma must be finite and at least 0, got -1"),
        ("predict --samples 9 --tau -1", "tau must be finite and above 0, got -1"),
        ("predict --samples 9 --q0 1.2", "q0's largest singular value must be at most 1, got 1.2"),
        ("predict --samples 9 --q0 0.1,0.2,0.3", "the rank is 2, so --q0 needs"),
        ("predict --samples 9 --mu 100", "lower --mu from 100"),
        ("predict --samples 9 --algorithm petrels --tau 1", "give it --mu"),
        ("predict --samples 9 --algorithm oja --mu 1", "give oja and grouse --tau"),
        ("predict --samples 9 --trials 1", "trials must be from 2"),
        ("predict --samples 9 --plot curves.pdf", ".svg or .png"),
        ("predict --samples 1.5", "a whole number"),
        ("predict --samples 1e14 --q0 random", "lower --trials or --samples"),
        ("tune --samples 0", "samples must be at least 1"),
        ("tune --target 1", "target must be above 0 and below 1, got 1"),
        ("tune --samples 9 --q0 0", "raise q0"),
        ("tune --samples 9 --tau 1", "add --target"),
    ] {
        let (code, out, errors) =
            subtrack(Path::new("."), &format!("{arguments} --n 100 --lambda 5,2"));
        assert!(code == 2 && out.is_empty() && errors.contains(sentence), "{arguments}: {errors}");
    }
}

#[test]
fn the_batch_limit_answers_for_em_and_stands_beside_the_others() {
    // t = 3, and ρ = 12.5 and 2.
    let limit = [12.5_f64, 2.0]
        .map(|rho| ((1.0 - 1.0 / (3.0 * rho * rho)) / (1.0 + 1.0 / (3.0 * rho))).sqrt());
    let question = format!("predict {MODEL} --samples 6000");
    let em = json(&format!("{question} --algorithm em"));
    assert_close(&numbers(&em["cosines"]), &limit, 1e-12);
    assert!(em["note"].as_str().unwrap().contains("several passes"));
    let weak = "predict --n 1000 --lambda 3,2 --alpha 0.2 --samples 2e4 --algorithm em";
    let (_, out, errors) = subtrack(Path::new("."), weak);
    assert!(errors.is_empty() && !out.contains("start"), "{out}{errors}");
    let grouse = json(&format!("{question} --q0 0.1 --tau 0.5"));
    assert_close(&numbers(&grouse["batch_cosines"]), &limit, 1e-12);
    let (code, _, errors) = subtrack(Path::new("."), &format!("{question} --algorithm em --tau 1"));
    assert!(code == 2 && errors.contains("--tau"), "{errors}");
}
