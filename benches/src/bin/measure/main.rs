//! Our side of every published timing. `benches/compare` runs it.

mod default;
mod growth;
mod kernels;
mod variants;
mod versus;

use std::path::Path;

use subtrack_benches::{SHAPES, Shape};
use subtrack_linalg::internal::InstructionSet;

fn main() -> anyhow::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["instructions"] => println!("{}", InstructionSet::best().name()),
        ["shapes"] => SHAPES.iter().for_each(|Shape { n, d, alpha }| println!("{n} {d} {alpha}")),
        ["kernels"] => kernels::report()?,
        ["default"] => default::report(&[])?,
        ["default", n, d, alpha] => {
            default::report(&[Shape { n: n.parse()?, d: d.parse()?, alpha: alpha.parse()? }])?;
        }
        ["growth"] => growth::report()?,
        ["variants"] => variants::report()?,
        ["update", n, d, alpha, folder] => {
            let shape = Shape { n: n.parse()?, d: d.parse()?, alpha: alpha.parse()? };
            versus::update(shape, Path::new(folder))?;
        }
        ["fill", n, d, passes, folder] => {
            versus::fill(n.parse()?, d.parse()?, passes.parse()?, Path::new(folder))?;
        }
        ["fit", n, d, folder] => versus::fit(n.parse()?, d.parse()?, Path::new(folder))?,
        ["track", n, d, weakest, folder] => {
            versus::track(n.parse()?, d.parse()?, weakest.parse()?, Path::new(folder))?;
        }
        ["components", n, d, algorithm, folder] => {
            versus::components(n.parse()?, d.parse()?, algorithm.parse()?, Path::new(folder))?;
        }
        _ => anyhow::bail!(
            "expected `default`, `growth`, `kernels` or `variants`; benches/compare runs the others"
        ),
    }
    Ok(())
}
