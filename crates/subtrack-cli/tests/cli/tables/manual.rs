//! The manual's commands work, and print what it says.

use super::*;

/// The contents of each code block in `language`.
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}

/// Runs a page's shell blocks in an empty folder, and returns what they print.
fn follow(page: &str) -> String {
    let folder = Folder::with("");
    let script =
        format!("subtrack() {{ \"$0\" \"$@\"; }}{}", blocks(page, "sh").collect::<String>());
    let mut shell = Command::new("sh");
    shell.args(["-ec", &script, env!("CARGO_BIN_EXE_subtrack")]).current_dir(folder.path(""));
    let output = shell.output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !messages.contains("warning"), "{messages}");
    assert!(folder.read("model.png").starts_with(b"\x89PNG"));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_readme_runs() {
    follow(include_str!("../../../README.md"));
}

#[test]
fn the_walkthrough_runs() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/walkthrough.md");
    let page = fs::read_to_string(path).unwrap();
    let printed = follow(&page);
    // Lines with decimals are left out: their last digits may differ between processors.
    let shown = blocks(&page, "text").flat_map(str::lines);
    for line in shown.filter(|line| !line.contains('.') || line.starts_with("read")) {
        assert!(printed.contains(line), "{line:?} is not in\n{printed}");
    }
}
