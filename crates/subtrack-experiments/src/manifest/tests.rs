use super::*;
use crate::Check;
use crate::kinds::experiment::Trials;

const TRAJECTORY: &str = r#"kind = "trajectory"
trials = 12
[model]
n = 600
lambda = [3, 2]
alpha = 0.5
sigma = 0.7
[start]
q0 = 0.5
[time]
end = 2
points = 5
[[algorithm]]
name = "grouse"
tau = 0.5
"#;

fn refusal(text: &str) -> String {
    Manifest::parse("m", text).unwrap_err().to_string()
}

fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no {from}");
    text.replace(from, to)
}

#[test]
fn a_bad_value_is_refused_with_its_line_and_range() {
    for (from, to, message) in [
        ("alpha = 0.5", "alpha = 1.5", "m:6: alpha must be in (0, 1], got 1.5"),
        ("alpha = 0.5", "alfa = 0.5", "m:6: unknown key `alfa`; the keys here are n, lambda"),
        ("alpha = 0.5", "", "`alpha` is missing from [model]"),
        ("n = 600", "n = 3", "m:4: n must be a whole number from 4 to"),
        ("n = 600", "n = ", "m:4: this is not TOML"),
        ("n = 600", "n = 99999999999999999999", "m:4: n must not be a date, or a whole number"),
        ("[3, 2]", "[3,\nnan]", "m:6: lambda must be from 1e-30 to 1e30, got NaN"),
        ("[3, 2]", "[]", "m:5: lambda takes 1 to 1000 items, got 0"),
        ("trials = 12", "trials = 0", "m:2: trials must be a whole number from 1 to"),
        ("q0 = 0.5", "q0 = [0.5]", "m:9: q0 must be \"random\", a number, 2 numbers or 2 rows"),
        ("q0 = 0.5", "q0 = [[1, 1], [0, 1]]", "m:9: q0's singular values are cosines"),
        ("end = 2", "end = inf", "m:11: end must be finite and above 0, got inf"),
        ("tau = 0.5", "tau = \"1/t\"", "m:15: tau must look like"),
        ("tau = 0.5", "mu = 0.5", "m:15: unknown key `mu`; the keys here are tau"),
        ("tau = 0.5", "", "m:13: `tau` is missing from [algorithm]"),
        ("\"grouse\"\ntau = 0.5", "\"petrels\"\nmu = 600\ndelta = 1", "m:15: mu must be below n"),
        ("trajectory", "plot", "m:1: kind must be one of \"trajectory\", \"sweep\""),
        ("tau = 0.5", "tau = 0.5\n[quick]\nn = -1", "m:17: n must be a whole number"),
        ("tau = 0.5", "tau = 0.5\n[quick]\nmu = 1", "m:17: this manifest has no `mu`"),
        (
            "trials = 12",
            "trials = 2\nmeasure = \"distance\"",
            "m:3: the measure \"distance\" needs",
        ),
    ] {
        let found = refusal(&edited(TRAJECTORY, from, to));
        assert!(found.contains(message), "{to}: {found}");
    }
}

#[test]
fn the_reduced_engine_refuses_what_it_does_not_model() {
    let reduced = format!("engine = \"reduced\"\n{TRAJECTORY}");
    for (from, to, message) in [
        ("[start]", "noise = \"laplace\"\n[start]", "m:9: noise must be \"gaussian\" for the red"),
        ("[start]", "coefficients = \"uniform\"\n[start]", "m:9: coefficients must be \"gaus"),
        (
            "\"grouse\"\ntau = 0.5",
            "\"full-petrels\"\nmu = 1\ndelta = 1",
            "m:15: name must be \"oja",
        ),
    ] {
        let found = refusal(&edited(&reduced, from, to));
        assert!(found.contains(message), "{found}");
    }
}

#[test]
fn only_what_changes_a_trial_changes_the_identity() {
    let identity = |text: &str| Manifest::parse("m", text).unwrap().identity();
    let original = identity(TRAJECTORY);
    let retitled = format!("title = \"x\"\nseed = 1\n{TRAJECTORY}label = \"y\"\n[check]\nbias = 2");
    assert_eq!(identity(&edited(&retitled, "n = 600", "n = 6e2 # same")), original);
    for (from, to) in [("600", "601"), ("0.7", "0.71"), ("tau = 0.5", "tau = 1"), ("12", "13")] {
        assert_ne!(identity(&edited(TRAJECTORY, from, to)), original);
    }
}

#[test]
fn each_size_of_a_bundled_manifest_is_a_manifest_as_it_runs() {
    for name in Manifest::bundled_names() {
        let full = Manifest::bundled(name).unwrap();
        assert_ne!(full.identity(), full.clone().quick().identity(), "{name} has no quick size");
        for manifest in [full.clone(), full.quick()] {
            let text = toml::to_string(&manifest.as_run().to_toml()).unwrap();
            assert_eq!(Manifest::parse(name, &text).unwrap().identity(), manifest.identity());
        }
    }
}

fn trials_of(manifest: &Manifest) -> Vec<Trials> {
    let experiment = manifest.experiment();
    let trial = |job: usize, number: u32| {
        let rng = subtrack_model::trial_rng(1, (job as u64) << 32 | u64::from(number));
        experiment.trial(job, rng).unwrap()
    };
    let jobs = experiment.jobs().into_iter().enumerate();
    jobs.map(|(index, job)| (0..job.trials).map(|number| trial(index, number)).collect()).collect()
}

/// Simulates `text`, and judges the trials by its own theory and by that of an edited manifest.
fn assert_only_the_right_theory_passes(text: &str, edits: &[(&str, &str)]) {
    let manifest = |text: &str| Manifest::parse("m", text).unwrap().quick();
    let trials = trials_of(&manifest(text));
    let checks = |text: &str| manifest(text).experiment().analyse(&trials).unwrap().checks;
    let right = checks(text);
    assert!(!right.is_empty() && right.iter().all(Check::passed), "{right:?}");
    for (from, to) in edits {
        let wrong = checks(&edited(text, from, to));
        assert!(!wrong.iter().all(Check::passed), "{to}: {wrong:?}");
    }
}

fn bundled_text(name: &str) -> &'static str {
    BUNDLED.iter().find(|(bundled, _)| *bundled == name).unwrap().1
}

#[test]
fn a_gap_check_fails_on_the_wrong_theory() {
    let edits = [("sigma = 0.7", "sigma = 1"), ("alpha = 0.5", "alpha = 1"), ("u = 0.5", "u = 1")];
    assert_only_the_right_theory_passes(TRAJECTORY, &edits);
}

#[test]
fn each_other_kind_of_check_can_fail() {
    for (name, edits) in [
        ("fig1", &[("tau = 1 ", "tau = 1.3 "), ("delta = 0.25", "delta = 0.15")][..]),
        ("rate", &[("lambda = 3", "lambda = 2.5")]),
        ("random-start", &[("lambda = 3", "lambda = 2")]),
        ("schedule", &[("best = \"best schedule\"", "best = \"best constant\"")]),
        ("fig5", &[("end = 100", "end = 3")]),
    ] {
        assert_only_the_right_theory_passes(bundled_text(name), edits);
    }
}
