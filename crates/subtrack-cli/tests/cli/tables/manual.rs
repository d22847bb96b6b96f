//! The manual's commands work, and print what it says.

use super::*;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// The contents of each code block in `language`.
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}

fn read_page(path: &str) -> String {
    fs::read_to_string(format!("{ROOT}/{path}")).unwrap()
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

/// Each command with its purpose and its options, as the help gives them.
fn commands() -> Vec<(String, String, Vec<String>)> {
    let folder = Folder::with("");
    let top = folder.run("-h").stdout;
    let listed = top.split_once("Commands:\n").unwrap().1.lines();
    let describe = |line: &str| {
        let (name, purpose) = line.trim().split_once(' ').unwrap();
        let help = folder.run(&format!("{name} -h")).stdout;
        // Deeper lines go on with the explanation of an option.
        let starts = help.lines().filter(|line| line.get(6..8) == Some("--"));
        let options = starts.map(|line| line[6..].split(' ').next().unwrap().to_owned());
        (name.to_owned(), purpose.trim().to_owned(), options.collect())
    };
    listed.take_while(|line| !line.starts_with("  help")).map(describe).collect()
}

#[test]
fn the_list_of_commands_is_that_of_the_help() {
    let (page, opening) = (read_page("docs/command.md"), "<!-- commands -->\n");
    let shown = page.split_once(opening).unwrap().1.split_once("<!-- end -->").unwrap().0;
    let line = |(name, purpose, _): &(_, _, _)| format!("- `{name}`: {purpose}.\n");
    let wanted: String = commands().iter().map(line).collect();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        let page = page.replace(&format!("{opening}{shown}"), &format!("{opening}{wanted}"));
        return fs::write(format!("{ROOT}/docs/command.md"), page).unwrap();
    }
    assert_eq!(shown, wanted, "run this test with UPDATE_DOCS=1");
}

#[test]
fn every_option_that_the_manual_names_exists() {
    let known: Vec<String> = commands().into_iter().flat_map(|command| command.2).collect();
    let pages = "advice algorithms command filling formats manifests model-file streams time";
    for name in pages.split(' ') {
        let page = read_page(&format!("docs/{name}.md"));
        let is_ours = |line: &&str| !(line.contains("cargo run") || line.contains("benches/"));
        let words = page.lines().filter(is_ours).flat_map(|line| {
            line.split(|letter: char| !(letter.is_ascii_alphanumeric() || letter == '-'))
        });
        for word in
            words.filter(|word| word.starts_with("--") && word.contains(char::is_alphabetic))
        {
            assert!(known.iter().any(|option| option == word), "{name}.md has {word}");
        }
    }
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
