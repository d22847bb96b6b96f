//! How the time of an update grows with each of n, d and α.

use anyhow::Result;
use subtrack_algorithms::StreamingPca;
use subtrack_benches::{Shape, Workload, seconds_per_call};

fn table(title: &str, shapes: &[Shape], label: impl Fn(Shape) -> String) -> Result<()> {
    let mut columns = Vec::new();
    for &shape in shapes {
        let workload = Workload::new(shape)?;
        let mut pca = StreamingPca::builder(shape.n, shape.d).build()?;
        let mut default = workload.cycle(|sample| pca.update(sample).expect("the pool is valid"));
        // Past the warm-up, and past the first visits to each row.
        (0..2000.max(3 * workload.pool.len())).for_each(|_| default());
        columns.push([
            seconds_per_call(0.3, workload.updates("grouse")?),
            seconds_per_call(0.3, workload.updates("petrels")?),
            seconds_per_call(0.3, default),
        ]);
    }
    let labels: Vec<String> = shapes.iter().copied().map(label).collect();
    println!("| {title} | {} |\n|---|{}", labels.join(" | "), "---|".repeat(shapes.len()));
    for (row, name) in ["GROUSE", "PETRELS", "default estimator"].into_iter().enumerate() {
        let cell = |seconds: &[f64; 3]| {
            let micros = seconds[row] * 1e6;
            format!("{micros:.0$}", if micros < 1.0 { 2 } else { usize::from(micros < 100.0) })
        };
        println!("| {name} | {} |", columns.iter().map(cell).collect::<Vec<_>>().join(" | "));
    }
    println!();
    Ok(())
}

pub fn report() -> Result<()> {
    let wider = [10_000, 100_000, 1_000_000].map(|n| Shape { n, d: 10, alpha: 1000.0 / n as f64 });
    table("n, at d = 10 and 1000 entries", &wider, |shape| shape.n.to_string())?;
    let ranks = [1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 17, 32, 64, 100];
    let deeper = ranks.map(|d| Shape { n: 4096, d, alpha: 0.5 });
    table("d, at n = 4096 and α = 0.5", &deeper, |shape| shape.d.to_string())?;
    for d in [4, 10] {
        let shares = [0.001, 0.003, 0.01, 0.03, 0.1, 0.11, 0.15, 0.3, 0.5, 0.9, 0.99, 1.0];
        let denser = shares.map(|alpha| Shape { n: 20_000, d, alpha });
        table(&format!("α, at n = 20000 and d = {d}"), &denser, |shape| shape.alpha.to_string())?;
    }
    Ok(())
}
