//! `cargo run --release --bin soak [SAMPLES [NAME…]]`: 10⁸ samples for every learner by default.

use subtrack_tests::{Findings, names, soak};

fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let samples = arguments.next().map_or(Ok(1e8), |text| text.parse::<f64>())? as u64;
    let chosen: Vec<String> = arguments.collect();
    for name in if chosen.is_empty() { names() } else { chosen } {
        let Findings { orthonormality, angle } = soak(&name, samples)?;
        println!("{name:20} orthonormal to {orthonormality:.1e}, recovered to {angle:.3} radians");
    }
    Ok(())
}
