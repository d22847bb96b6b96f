//! Checks of where results are to go, before any work is done.

use std::path::Path;

use subtrack_files::{AtomicFile, is_same_file};

use crate::Error;
use crate::error::Fault;

/// Refuses outputs that could not be written, or would replace an input or each other.
///
/// Paths are the same if they lead to one file, through links or not. `-` is standard input among
/// `inputs` and standard output among `outputs`. Leave out an input that may be replaced.
///
/// ```
/// use subtrack_io::internal::check_outputs;
///
/// let folder = tempfile::tempdir()?;
/// let [data, low, high] = ["data.csv", "low.csv", "high.csv"].map(|name| folder.path().join(name));
/// assert!(check_outputs(&[&data], &[&low, &high]).is_ok());
/// assert!(check_outputs(&[&data], &[&low, &data]).is_err());
/// assert!(check_outputs(&[], &[&low, &folder.path().join("./low.csv")]).is_err());
/// assert!(check_outputs(&[], &[&folder.path().join("absent/low.csv")]).is_err());
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// For the first such output.
pub fn check_outputs(inputs: &[&Path], outputs: &[&Path]) -> Result<(), Error> {
    for (count, &output) in outputs.iter().enumerate() {
        let refuse = |fault: Fault| Err(fault.writing(&output.display().to_string()));
        let written = or_stream(output, "/dev/stdout");
        let is_input = |input: &&&Path| is_same_file(or_stream(input, "/dev/stdin"), written);
        let is_output = |other: &&&Path| {
            let other = or_stream(other, "/dev/stdout");
            (other == written && other != Path::new("/dev/null")) || is_same_file(other, written)
        };
        let clash = match (inputs.iter().find(is_input), outputs[..count].iter().find(is_output)) {
            (Some(input), _) => Some(("input", input)),
            (_, other) => other.map(|other| ("other output", other)),
        };
        if let Some((what, path)) = clash {
            return refuse(Fault::new(format!(
                "this is the same file as the {what} {}, which would be lost; choose another name",
                path.display()
            )));
        }
        if let Err(error) = if written == output { AtomicFile::check(output) } else { Ok(()) } {
            return refuse(error.into());
        }
    }
    Ok(())
}

fn or_stream<'a>(path: &'a Path, stream: &'static str) -> &'a Path {
    if path == Path::new("-") { Path::new(stream) } else { path }
}
