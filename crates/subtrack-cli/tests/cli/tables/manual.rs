//! The manual's commands work, and print what it says.

use super::*;

/// The contents of each code block in `language`.
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}

fn read_page(path: &str) -> String {
    fs::read_to_string(format!("{}/../../{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Runs a page's shell blocks in an empty folder, and returns what they print. They must write
/// `file`. Lines that install or test are left to xtask's test and `scripts/check-install`.
fn follow(page: &str, file: &str) -> String {
    let folder = Folder::with("");
    let commands: String = blocks(page, "sh").collect();
    let commands = commands.replace("\nscripts/test", "\n:");
    let script =
        format!("cargo() {{ :; }}; pip() {{ :; }}; subtrack() {{ \"$0\" \"$@\"; }}{commands}");
    let mut shell = Command::new("sh");
    shell.args(["-ec", &script, env!("CARGO_BIN_EXE_subtrack")]).current_dir(folder.path(""));
    let output = shell.output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !messages.contains("warning"), "{messages}");
    let written = folder.read(file);
    assert!(written.len() > 1000 && written.starts_with(b"\x89PNG") == file.ends_with(".png"));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn both_readmes_run() {
    follow(include_str!("../../../README.md"), "model.png");
    follow(&read_page("README.md"), "filled.csv");
}

#[test]
fn the_walkthrough_runs() {
    let page = read_page("docs/walkthrough.md");
    let printed = follow(&page, "model.png");
    // Lines with decimals are left out: their last digits may differ between processors.
    let shown = blocks(&page, "text").flat_map(str::lines);
    for line in shown.filter(|line| !line.contains('.') || line.starts_with("read")) {
        assert!(printed.contains(line), "{line:?} is not in\n{printed}");
    }
}
