//! What the machine has, as far as the system tells.

use std::fs;
use std::path::Path;
use std::process::Command;

/// The value of a `name: value` line in a file under `/proc`.
fn proc_field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let line = text.lines().find(|line| line.starts_with(name))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

fn sysctl(name: &str) -> Option<String> {
    let output = Command::new("sysctl").args(["-n", name]).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

pub(super) fn processor() -> String {
    proc_field("/proc/cpuinfo", "model name")
        .or_else(|| sysctl("machdep.cpu.brand_string"))
        .unwrap_or_else(|| std::env::consts::ARCH.to_owned())
}

/// The bytes that this process may use: the least of the machine's memory and of the limits that
/// a container or a Slurm job sets. Where the system tells nothing, it is taken to be 1 TiB.
pub(super) fn memory() -> f64 {
    let installed = proc_field("/proc/meminfo", "MemTotal")
        .and_then(|text| Some(1024.0 * text.strip_suffix(" kB")?.parse::<f64>().ok()?))
        .or_else(|| sysctl("hw.memsize")?.parse().ok());

    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or("");
    let root = Path::new("/sys/fs/cgroup");
    let files = Path::new(own).ancestors().map(|group| root.join(group).join("memory.max"));
    let files = files.chain([root.join("memory/memory.limit_in_bytes")]);
    let limits = files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok());
    limits.fold(installed.unwrap_or(2f64.powi(40)), f64::min)
}
