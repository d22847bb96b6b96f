//! Each kernel beside the limit that the core sets it.

use std::hint::black_box;

use subtrack_benches::{Passes, SHAPES, Workload, seconds_per_call};
use subtrack_linalg::internal::{InstructionSet, Rows};
use subtrack_linalg::kernel;

kernel! {
    /// Returns a sum, and how many multiply-adds of single numbers made it.
    fn multiply_adds<S>(simd, factor: f64) -> (f64, usize) {
        let factor = simd.splat_f64s(factor);
        let mut sums: [_; 12] = std::array::from_fn(|k| simd.splat_f64s(k as f64));
        for _ in 0..4096 {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, factor, factor);
            }
        }
        let mut total = 0.0;
        for sum in sums {
            total += simd.reduce_sum_f64s(sum);
        }
        (total, 4096 * 12 * S::F64_LANES)
    }
}

kernel! {
    /// Reads and writes every number once.
    fn sweep<S>(simd, data: &'a mut [f64]) {
        for entry in S::as_mut_simd_f64s(data).0 {
            *entry = simd.add_f64s(*entry, simd.splat_f64s(1.0));
        }
    }
}

/// Bytes a second for a plain sweep over `bytes`, in whichever cache holds them.
fn bandwidth(bytes: usize) -> f64 {
    let mut data = Rows::zeros(bytes / 64, 8);
    bytes as f64 / seconds_per_call(0.1, || sweep(InstructionSet::best(), data.as_mut_slice()))
}

pub fn report() -> anyhow::Result<()> {
    let isa = InstructionSet::best();
    let rate = multiply_adds(isa, 0.5).1 as f64
        / seconds_per_call(0.2, || _ = black_box(multiply_adds(isa, black_box(0.5))));
    println!("The core does {:.0} billion multiply-adds a second.\n", rate / 1e9);
    println!(
        "| n | d | α | kernel | µs | limit, µs | set by | share |\n|---|---|---|---|---|---|---|---|"
    );
    for shape in SHAPES {
        let workload = Workload::new(shape)?;
        let mut passes = Passes::new(&workload);
        let (n, d, masked) = (shape.n, shape.d, passes.is_masked());
        // The least that the form needs: each row and entry fetched once, with no padding.
        let rows = if masked { n as f64 } else { n as f64 * shape.alpha };
        let bytes = rows * 8.0 * (d + if masked { 1 } else { 2 }) as f64;
        let arithmetic = rows * ((d + 1) * (d + 2) / 2 + 2 * d) as f64 / rate;
        let speed = bandwidth(8 * n * (d + 1));
        let (limit, cause) = if arithmetic > bytes / speed {
            (arithmetic, "multiply-adds".to_owned())
        } else {
            (bytes / speed, format!("{:.0} GB/s", speed / 1e9))
        };
        let seconds = seconds_per_call(0.3, || passes.sums_and_update());
        println!(
            "| {n} | {d} | {} | {} | {:.2} | {:.2} | {cause} | {:.0}% |",
            shape.alpha,
            if masked { "masked" } else { "gathered" },
            seconds * 1e6,
            limit * 1e6,
            100.0 * limit / seconds
        );
    }
    Ok(())
}
