//! Running manifests: agreement with theory, and results that depend on the manifest alone.

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use subtrack_experiments::{Error, Manifest, Report, Run, Shard};
use tempfile::tempdir;

const RULES: &str = r#"algorithm = [
    { name = "oja", tau = 0.6 },
    { name = "grouse", tau = "0.8/(1+t)" },
    { name = "petrels", mu = 3, delta = 2 },
]"#;

fn manifest(text: &str) -> Manifest {
    Manifest::parse("test", &format!("{RULES}\n{text}")).unwrap()
}

fn small_sweep() -> Manifest {
    manifest(
        r#"kind = "sweep"
        trials = 7
        model = { lambda = [3, 2], alpha = 0.5, sigma = 1 }
        start = { q0 = 0.5 }
        time = { end = 1 }
        sweep = [{ parameter = "n", values = [50, 100] }]"#,
    )
}

fn data(folder: &Path) -> String {
    fs::read_to_string(folder.join("data.csv")).unwrap()
}

fn execute(manifest: &Manifest) -> (Report, String) {
    let folder = tempdir().unwrap();
    (Run::new(manifest, folder.path()).execute().unwrap(), data(folder.path()))
}

fn trial_file(folder: &Path, ending: &str) -> PathBuf {
    let mut files = fs::read_dir(folder.join("trials")).unwrap().map(|file| file.unwrap().path());
    files.find(|path| path.to_string_lossy().ends_with(ending)).unwrap()
}

/// The bound is the sampling error plus 0.25/√n, which is 0.006.
#[test]
fn both_engines_meet_theory_with_other_noise_a_full_start_and_a_change() {
    let (report, _) = execute(&manifest(
        r#"kind = "trajectory"
        trials = 30
        measure = ["cosine", "step"]
        model = { n = 1600, lambda = [2.5, 1.5], alpha = 0.4, sigma = 0.6 }
        start = { q0 = [[0.5, 0.3], [-0.1, 0.6]] }
        time = { end = 2, points = 9 }
        change = { at = 1.4, overlap = 0.6 }
        check = { bias = 0.25 }
        case = [
            { label = "direct" },
            { label = "reduced", engine = "reduced", sigma = 1.3 },
        ]"#,
    ));
    assert!(report.passed() && report.checks().len() == 8, "{report:#?}");
}

#[test]
fn past_has_a_limit_only_when_nothing_is_missing() {
    let text = r#"kind = "trajectory"
        trials = 10
        algorithm = [{ name = "past", mu = 3, delta = 1 }]
        model = { n = 500, lambda = [2, 1.5], sigma = 0.8 }
        start = { q0 = 0.5 }
        time = { end = 1, points = 3 }
        case = [{ label = "complete", alpha = 1 }, { label = "gaps", alpha = 0.5 }]"#;
    let (report, data) = execute(&Manifest::parse("test", text).unwrap());
    assert!(report.passed() && report.checks().len() == 1, "{report:#?}");
    assert!(data.ends_with(",,gaps,direct\n"), "{data}");
}

#[test]
fn threads_do_not_change_the_data_and_the_seed_does() {
    let manifest = small_sweep();
    let on = |threads| {
        let folder = tempdir().unwrap();
        let threads = NonZeroUsize::new(threads).unwrap();
        Run::new(&manifest, folder.path()).threads(threads).execute().unwrap();
        data(folder.path())
    };
    assert_eq!(on(1), on(2));
    assert_ne!(on(1), execute(&small_sweep().with_seed(2).unwrap()).1);
}

#[test]
fn a_torn_run_goes_on_to_the_same_data() {
    let (manifest, folder) = (small_sweep(), tempdir().unwrap());
    let run = Run::new(&manifest, folder.path());
    assert_eq!(run.execute().unwrap().reused_trials(), 0);
    let (whole, file) = (data(folder.path()), trial_file(folder.path(), ".txt"));

    let lines: Vec<String> = fs::read_to_string(&file).unwrap().lines().map(Into::into).collect();
    let damaged = lines[3].replacen("e-1", "e-2", 1);
    fs::write(&file, [&lines[0], &lines[1], &lines[2], &damaged, &lines[4][..30]].join("\n"))
        .unwrap();
    assert_eq!(run.execute().unwrap().reused_trials(), 2);
    assert_eq!(data(folder.path()), whole);

    let record = || fs::read_to_string(folder.path().join("run.toml")).unwrap();
    let before = record();
    assert_eq!(run.execute().unwrap().reused_trials(), 14);
    assert_eq!(record(), before, "drawing again keeps the time taken");
    assert_eq!(run.fresh().execute().unwrap().reused_trials(), 0);
}

#[test]
fn a_changed_manifest_neither_reuses_nor_destroys_trials() {
    let (first, second) = (small_sweep(), small_sweep().with_seed(2).unwrap());
    let folder = tempdir().unwrap();
    let reused = |manifest| Run::new(manifest, folder.path()).execute().unwrap().reused_trials();
    assert_eq!([&first, &second, &first].map(reused), [0, 0, 14]);
}

#[test]
fn a_merge_names_each_bad_shard_and_then_equals_one_run() {
    let (manifest, other) = (small_sweep(), small_sweep().with_seed(2).unwrap());
    let folder = tempdir().unwrap();
    let run = Run::new(&manifest, folder.path());
    let shard = |index| Shard::new(index, 4).unwrap();
    run.execute_shard(shard(1)).unwrap();
    Run::new(&other, folder.path()).execute_shard(shard(3)).unwrap();
    run.execute_shard(shard(4)).unwrap();
    let last = trial_file(folder.path(), "4-of-4.txt");
    let text = fs::read_to_string(&last).unwrap();
    fs::write(&last, &text[..text.len() - 5]).unwrap();

    let refusal = run.merge(4).unwrap_err().to_string();
    for problem in ["2/4 is missing", "3/4 is from another manifest", "4/4 is unfinished, by 1"] {
        assert!(refusal.contains(problem) && !refusal.contains("1/4"), "{refusal}");
    }
    let trials: usize = (1..=4).map(|index| run.execute_shard(shard(index)).unwrap()).sum();
    assert_eq!(run.merge(4).unwrap().trials(), trials);
    assert_eq!(data(folder.path()), execute(&manifest).1);
}

#[test]
fn a_run_too_large_for_memory_is_refused_before_any_work() {
    let manifest = manifest(
        r#"kind = "trajectory"
        trials = 2
        model = { n = 1e12, lambda = [3, 2], alpha = 0.5, sigma = 1 }
        start = { q0 = 0.5 }
        time = { end = 1 }"#,
    );
    let folder = tempdir().unwrap();
    let error = Run::new(&manifest, folder.path()).execute().unwrap_err();
    assert!(matches!(error, Error::Memory { .. }) && error.to_string().contains("GiB"), "{error}");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn the_manuals_example_passes() {
    let page = include_str!("../../../docs/manifests.md");
    let example = page.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    let (report, _) = execute(&Manifest::parse("example", example).unwrap().quick());
    assert!(report.passed() && !report.checks().is_empty(), "{report:#?}");
}
