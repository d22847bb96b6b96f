//! Lists the manifests in `manifests/`, so that they travel inside every binary.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let variable = |name| PathBuf::from(env::var_os(name).expect("cargo sets it"));
    let mut folder = variable("CARGO_MANIFEST_DIR").join("manifests");
    // Without symbolic links, git writes a file that holds the link's target.
    if folder.is_file() {
        folder = folder.with_file_name(fs::read_to_string(&folder)?.trim());
    }
    println!("cargo::rerun-if-changed={}", folder.display());

    let mut entries = Vec::new();
    for file in fs::read_dir(&folder)? {
        let path = file?.path();
        if let Some(name) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".toml")) {
            entries.push(format!("({name:?}, include_str!({path:?}))"));
        }
    }
    entries.sort();
    fs::write(variable("OUT_DIR").join("bundled.rs"), format!("&[{}]", entries.join(",\n")))
}
