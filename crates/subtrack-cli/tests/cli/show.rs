//! `subtrack show`.

use assert_cmd::cargo::cargo_bin_cmd;
use subtrack::algorithms::StreamingPca;
use subtrack_io::ModelFile;
use tempfile::TempDir;

/// Rows (10, 20) + t (3, 4) for t = −1, 0 and 1, beside a column that is never observed.
fn folder_with_model() -> TempDir {
    let (folder, gap) = (tempfile::tempdir().unwrap(), f64::NAN);
    let mut pca = StreamingPca::builder(3, 1).build().unwrap();
    pca.update_block(&[7.0, 16.0, gap, 10.0, 20.0, gap, 13.0, 24.0, gap]).unwrap();
    let names = ["<a&b>", "tall", "lost"].map(String::from).to_vec();
    ModelFile::new(pca, Some(names)).unwrap().save(folder.path().join("m.npz")).unwrap();
    folder
}

/// Standard output, then standard error.
fn show(folder: &TempDir, args: &str, code: i32) -> String {
    let mut command = cargo_bin_cmd!("subtrack");
    let ended = command.current_dir(folder).arg("show").args(args.split(' ')).assert().code(code);
    String::from_utf8([&ended.get_output().stdout[..], &ended.get_output().stderr].concat())
        .unwrap()
}

#[test]
fn it_prints_variances_and_components() {
    let folder = folder_with_model();
    let words = |args| show(&folder, args, 0).split_whitespace().collect::<Vec<_>>().join(" ");
    let text = words("m.npz");
    for part in ["3 rows × 3 columns", "PC1 25.00 100.0%", "<a&b> 3 10.00 0.600", "lost 0 - 0.000"]
    {
        assert!(text.contains(part), "{text}");
    }
    let text = words("m.npz --top 1");
    assert!(text.contains("tall 3 20.00 0.800") && !text.contains("<a&b>"), "{text}");

    let json: serde_json::Value = serde_json::from_str(&show(&folder, "m.npz --json", 0)).unwrap();
    assert!((json["components"][0][1].as_f64().unwrap() - 0.8).abs() < 1e-12);
    assert!(json["mean"][2].is_null() && json["columns"][1] == "tall");
}

#[test]
fn a_plot_escapes_names() {
    let folder = folder_with_model();
    show(&folder, "m.npz --plot m.svg", 0);
    let svg = std::fs::read_to_string(folder.path().join("m.svg")).unwrap();
    assert!(svg.contains("&lt;a&amp;b&gt;") && svg.contains("PC1"));
    assert!(show(&folder, "m.npz --plot m.bmp", 2).contains("svg"));
}

#[test]
fn a_truncated_model_is_named() {
    let folder = folder_with_model();
    let bytes = std::fs::read(folder.path().join("m.npz")).unwrap();
    std::fs::write(folder.path().join("cut.npz"), &bytes[..bytes.len() / 2]).unwrap();
    assert!(show(&folder, "cut.npz", 1).contains("cut.npz: the model file is truncated"));
}
