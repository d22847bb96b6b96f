//! Criterion benchmarks. Pick a group by its name: `cargo bench -- trackers`.

use std::fmt::Write;
use std::hint::black_box;
use std::time::Duration;

use criterion::Criterion;
use subtrack_algorithms::{Algorithm, StreamingPca};
use subtrack_benches::{Passes, RULES, SHAPES, Shape, Workload};
use subtrack_experiments::finite::Trials;
use subtrack_io::{ReadOptions, Table};
use subtrack_model::{Law, Mat, SampleBuffer, Signal};
use subtrack_theory::{Settings, Step, first_order, petrels};

type Result = anyhow::Result<()>;

fn bench<T>(criterion: &mut Criterion, name: &str, mut work: impl FnMut() -> T) {
    criterion.bench_function(name, |bencher| bencher.iter(&mut work));
}

fn updates(criterion: &mut Criterion, shape: Shape) -> Result {
    let workload = Workload::new(shape)?;
    let mut passes = Passes::new(&workload);
    bench(criterion, &format!("kernels/sums/{shape}"), || passes.sums());
    bench(criterion, &format!("kernels/sums and update/{shape}"), || passes.sums_and_update());
    for name in RULES.into_iter().chain(["full-petrels", "past"]) {
        bench(criterion, &format!("trackers/{name}/{shape}"), workload.updates(name)?);
    }
    for &algorithm in Algorithm::ALL {
        let mut pca = StreamingPca::builder(shape.n, shape.d).algorithm(algorithm).build()?;
        let update = workload.cycle(|sample| pca.update(sample));
        bench(criterion, &format!("pca/{algorithm}/{shape}"), update);
    }
    Ok(())
}

fn sampler(criterion: &mut Criterion) -> Result {
    for shape in [SHAPES[1], SHAPES[2]] {
        for law in [Law::Gaussian, Law::Rademacher, Law::Uniform, Law::Laplace] {
            let (mut stream, mut buffer) =
                (shape.problem()?.0.with_noise(law), SampleBuffer::default());
            bench(criterion, &format!("sampler/{law:?}/{shape}"), || stream.draw(&mut buffer));
        }
    }
    Ok(())
}

fn chain_and_limits(criterion: &mut Criterion) -> Result {
    let times: Vec<f64> = (0..=30).map(|k| 0.1 * f64::from(k)).collect();
    for rank in [1, 4, 10] {
        let lambda: Vec<f64> = (0..rank).map(|j| 5.0 - 0.3 * j as f64).collect();
        let signal = Signal::new(&lambda, 0.5, 1.0)?;
        let q0 = Mat::from_fn(rank, rank, |i, j| if i == j { 0.5 } else { 0.02 });
        let trials = Trials::new(&signal, 10_000, q0.as_ref(), 2)?;
        let settings = Settings::Petrels { mu: 5.0, delta: 10.0 };
        let name = format!("chain/2 trials of 10000 steps/d={rank}");
        bench(criterion, &name, || trials.run(&settings, &[10_000], |_| ()).expect("valid"));

        let limit = first_order(&signal, &Step::inverse_time(0.5, 1.0)?, q0.as_ref())?;
        bench(criterion, &format!("odes/theorem 1/d={rank}"), || limit.cosines_at(&times));
        let limit = petrels(&signal, 5.0, 10.0, q0.as_ref())?;
        bench(criterion, &format!("odes/theorem 2/d={rank}"), || limit.cosines_at(&times));
    }
    Ok(())
}

fn readers(criterion: &mut Criterion) -> Result {
    let (rows, n) = (2000, 100);
    let workload = Workload::new(Shape { n, d: 2, alpha: 0.8 })?;
    let (mut csv, mut entries, mut count) = (String::new(), String::new(), 0);
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {n}), }}");
    let mut npy = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes()].concat();
    for (row, buffer) in workload.pool[..rows].iter().enumerate() {
        let dense = buffer.sample().as_dense().expect("dense at this α");
        writeln!(csv, "{}", dense.iter().map(|x| format!("{x:.6}")).collect::<Vec<_>>().join(","))?;
        npy.extend(dense.iter().flat_map(|x| x.to_le_bytes()));
        for (column, value) in buffer.sample().entries() {
            writeln!(entries, "{} {} {value:.6}", row + 1, column + 1)?;
            count += 1;
        }
    }
    let market =
        format!("%%MatrixMarket matrix coordinate real general\n{rows} {n} {count}\n{entries}");
    let folder = tempfile::tempdir()?;
    for (name, bytes) in [("t.csv", csv.as_bytes()), ("t.npy", &npy), ("t.mtx", market.as_bytes())]
    {
        let path = folder.path().join(name);
        std::fs::write(&path, bytes)?;
        let read = || -> Result {
            let mut reader = Table::open(&path, ReadOptions::default())?.read()?;
            while reader.advance()? {
                black_box(reader.sample());
            }
            Ok(())
        };
        read()?;
        bench(criterion, &format!("readers/{}/{rows} x {n}", &name[2..]), read);
    }
    Ok(())
}

fn main() -> Result {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .sample_size(20)
        .configure_from_args();
    SHAPES.into_iter().try_for_each(|shape| updates(&mut criterion, shape))?;
    sampler(&mut criterion)?;
    chain_and_limits(&mut criterion)?;
    readers(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
