//! The complex trackers and their estimator.

use subtrack_algorithms::internal::{Listing, Parameters, TRACKERS};
use subtrack_algorithms::{
    Algorithm, ComplexOutcome, ComplexPca, ComplexSample, ComplexTracker, Error, Mat, Skip, Step,
    StreamingPca, c64, complex_principal_angles, frequencies,
};
use subtrack_linalg::internal::InstructionSet;
use subtrack_model::{
    ComplexStream, SampleBuffer, Signal, Stream, draw_snapshot, random_basis, random_complex_basis,
    trial_rng,
};

fn listings() -> impl Iterator<Item = &'static Listing> {
    TRACKERS.iter().filter(|listing| listing.takes_complex())
}

fn parameters(alpha: f64) -> Parameters {
    Parameters { step: Step::constant(0.8).unwrap(), mu: 3.0, delta: 1.5, ..Parameters::new(alpha) }
}

fn largest_angle(first: &Mat<c64>, second: &Mat<c64>) -> f64 {
    complex_principal_angles(first.as_ref(), second.as_ref()).unwrap().pop().unwrap()
}

fn rows(
    n: usize,
    lambda: &[f64],
    alpha: f64,
    sigma: f64,
    count: usize,
) -> (Vec<Vec<c64>>, Mat<c64>) {
    let mut stream =
        ComplexStream::new(n, &Signal::new(lambda, alpha, sigma).unwrap(), trial_rng(1, 0))
            .unwrap();
    let mut rows = vec![Vec::new(); count];
    rows.iter_mut().for_each(|row| stream.draw(row));
    (rows, stream.truth().to_owned())
}

/// Giving each coordinate and each sample a phase, and mixing the start's columns by a unitary,
/// must turn the real tracker's answer by those phases. A missing conjugate would break that.
#[test]
fn each_equals_the_real_tracker_up_to_phases_on_every_instruction_set() {
    let low = [(37, 1, 0.6), (203, 2, 0.12), (45, 2, 0.9), (61, 3, 0.5), (64, 4, 0.6)];
    for (n, rank, alpha) in low.into_iter().chain([(40, 5, 1.0), (90, 9, 0.7)]) {
        let mut rng = trial_rng(2, 0);
        let [truth, start] = [(); 2].map(|()| random_basis(n, rank, &mut rng).unwrap());
        let mix = random_complex_basis(rank, rank, &mut rng).unwrap();
        let phased = |x: &Mat<f64>| {
            Mat::from_fn(n, rank, |i, j| {
                c64::cis(i as f64) * (0..rank).map(|k| mix[(k, j)] * x[(i, k)]).sum::<c64>()
            })
        };
        let signal = Signal::new(&vec![3.0; rank], alpha, 0.5).unwrap();
        for (listing, isa) in listings()
            .flat_map(|l| InstructionSet::available().into_iter().map(move |isa| (l, isa)))
        {
            // Long steps throw PAST off, and its guard then acts in a frame of its own.
            let (mu, delta) = if listing.name == "past" { (1.0, 0.3) } else { (3.0, 1.5) };
            let given = Parameters { isa, mu, delta, ..parameters(alpha) };
            let mut real = (listing.tracker)(start.as_ref(), &given).unwrap();
            let mut complex = ComplexTracker::of(listing, phased(&start).as_ref(), &given).unwrap();
            let mut stream = Stream::new(truth.as_ref(), &signal, trial_rng(2, 1)).unwrap();
            let mut buffer = SampleBuffer::default();
            for k in 0..6 * n {
                stream.draw(&mut buffer);
                real.update(buffer.sample()).unwrap();
                let turned =
                    buffer.sample().entries().map(|(i, y)| (i, c64::cis((i + k * k) as f64) * y));
                let (indices, values): (Vec<_>, Vec<_>) = turned.unzip();
                let mut dense = vec![c64::new(0.0, f64::NAN); n];
                indices.iter().zip(&values).for_each(|(&i, &y)| dense[i] = y);
                let forms =
                    [ComplexSample::dense(&dense), ComplexSample::sparse(&indices, &values)];
                complex.update(forms[k % 2]).unwrap();
            }
            let angle = largest_angle(&complex.basis(), &phased(&real.basis()));
            assert!(angle < 1e-8, "{} at rank {rank} on {}: {angle:e}", listing.name, isa.name());
        }
    }
}

#[test]
fn bad_samples_change_nothing_and_a_soak_leaves_them_able() {
    let (rows, truth) = rows(16, &[3.0, 2.0], 0.75, 0.0, 20_000);
    for listing in listings() {
        let start = random_complex_basis(16, 2, &mut trial_rng(3, 0)).unwrap();
        let given = Parameters { mu: 0.3, epsilon: 0.02, ..parameters(0.75) };
        let mut tracker = ComplexTracker::of(listing, start.as_ref(), &given).unwrap();
        let (before, huge) = (tracker.basis(), [c64::new(1.0, f64::INFINITY)]);
        for (sample, error) in [
            (ComplexSample::dense(&rows[0][1..]), Error::Length { expected: 16, found: 15 }),
            (ComplexSample::sparse(&[3, 3], &[c64::ONE; 2]), Error::RepeatedIndex { index: 3 }),
            (
                ComplexSample::sparse(&[4], &huge),
                Error::Magnitude { index: 4, value: f64::INFINITY },
            ),
        ] {
            assert_eq!(tracker.update(sample), Err(error));
        }
        let outcome = tracker.update(ComplexSample::sparse(&[1], &[c64::ONE]));
        assert_eq!(outcome, Ok(ComplexOutcome::Skipped(Skip::TooSparse)));
        assert_eq!(tracker.basis(), before);

        for scale in [1.0, 0.0, f64::NAN, 1e-95, 1e99, 1e-99, 1e12] {
            for (k, row) in rows[..2000].iter().enumerate() {
                let row: Vec<c64> = row
                    .iter()
                    .enumerate()
                    .map(|(i, y)| (y + f64::from(i == k % 50)) * scale)
                    .collect();
                tracker.update(ComplexSample::dense(&row)).unwrap();
            }
            assert!(largest_angle(&tracker.basis(), &truth).is_finite());
        }
        for row in rows.iter().cycle().take(60_000) {
            tracker.update(ComplexSample::dense(row)).unwrap();
        }
        let angle = largest_angle(&tracker.basis(), &truth);
        assert!(angle < 1e-10, "{}: {angle:e}", listing.name);
    }
}

/// FAPI and OPAST have 0.0087 on this scene: 20 sensors, three unit sources, unit noise.
#[test]
fn moving_sources_are_followed_as_well_as_by_fapi() {
    let mut means = [0.0; 2];
    for seed in 0..10 {
        let mut rng = trial_rng(seed, 0);
        let start = random_complex_basis(20, 3, &mut rng).unwrap();
        let mut tracker = ComplexTracker::petrels(start.as_ref(), 0.2, 2.0, 1.0).unwrap();
        let builder = StreamingPca::builder(20, 3).algorithm(Algorithm::Petrels).memory(100.0);
        let (mut pca, mut row, mut squares) =
            (builder.build_complex().unwrap(), [c64::ZERO; 20], [0.0; 2]);
        for k in 0..1000 {
            let done = f64::from(k) / 999.0;
            let degrees = [-10.0, 10.0 - 10.0 * done, 20.0 + 20.0 * done];
            let sources = degrees.map(|degrees: f64| (degrees.to_radians().sin() / 2.0, 1.0));
            draw_snapshot(&mut row, &sources, 1.0, 1.0, &mut rng);
            tracker.update(ComplexSample::dense(&row)).unwrap();
            pca.update(ComplexSample::dense(&row)).unwrap();
            if k >= 200 {
                let found =
                    [frequencies(tracker.basis().as_ref()).unwrap(), pca.frequencies().unwrap()];
                for (sum, found) in squares.iter_mut().zip(found) {
                    *sum += found
                        .iter()
                        .zip(sources)
                        .map(|(f, (truth, _))| (f - truth).powi(2))
                        .sum::<f64>();
                }
            }
        }
        (0..2).for_each(|which| means[which] += (squares[which] / 2400.0).sqrt() / 10.0);
    }
    println!("{means:?}");
    assert!(means.iter().all(|mean| *mean <= 1.05 * 0.0087), "{means:?}");
}

#[test]
fn the_estimator_finds_the_model_fills_gaps_and_resumes() {
    let (rows, truth) = rows(40, &[6.0, 3.0], 0.6, 0.3, 6000);
    let feed = |pca: &mut ComplexPca, rows: &[Vec<c64>]| {
        rows.iter().for_each(|row| pca.update(ComplexSample::dense(row)).unwrap())
    };
    let basis = |pca: &ComplexPca| pca.components().unwrap().transpose().to_owned();
    for &algorithm in Algorithm::ALL.iter().filter(|algorithm| algorithm.takes_complex()) {
        let mut pca = StreamingPca::builder(40, 2).algorithm(algorithm).build_complex().unwrap();
        assert!(pca.components().is_err());
        feed(&mut pca, &rows[..1000]);
        let mut resumed: ComplexPca =
            serde_json::from_str(&serde_json::to_string(&pca).unwrap()).unwrap();
        feed(&mut pca, &rows[1000..]);
        feed(&mut resumed, &rows[1000..]);
        assert!(largest_angle(&basis(&pca), &basis(&resumed)) < 1e-10, "{algorithm}");

        let (angle, variances) =
            (largest_angle(&basis(&pca), &truth), pca.signal_variance().unwrap());
        println!("{algorithm}: {angle} {variances:?}");
        assert!(
            angle < 0.03 && (pca.noise_variance().unwrap() / 0.09 - 1.0).abs() < 0.03,
            "{algorithm}: {angle}"
        );
        assert!(
            (variances[0] / 36.0 - 1.0).abs() < 0.06 && (variances[1] / 9.0 - 1.0).abs() < 0.06,
            "{variances:?}"
        );

        let whole: Vec<c64> =
            (0..40).map(|i| truth[(i, 0)] * c64::new(3.0, 4.0) + truth[(i, 1)] * c64::I).collect();
        let mut row: Vec<c64> =
            (0..40).map(|i| if i % 2 == 0 { whole[i] } else { f64::NAN.into() }).collect();
        let scores = pca.transform(ComplexSample::dense(&row)).unwrap().scores;
        assert_eq!(pca.impute(&mut row).unwrap(), 20);
        let components = pca.components().unwrap();
        for i in 0..40 {
            let rebuilt = scores[0] * components[(0, i)] + scores[1] * components[(1, i)];
            assert!(
                (row[i] - whole[i]).norm() < 0.06 && (rebuilt - whole[i]).norm() < 0.06,
                "{algorithm}"
            );
        }
        let as_real = serde_json::from_str::<StreamingPca>(&serde_json::to_string(&pca).unwrap());
        assert!(as_real.unwrap_err().to_string().contains("model of complex samples"));
    }
    let refusal = StreamingPca::builder(4, 1).build_complex().unwrap_err().to_string();
    assert!(refusal.starts_with("em does not take complex samples: choose oja,"), "{refusal}");
}

/// The fixtures must never be written again.
#[test]
fn states_of_version_1_load_and_resume() {
    // One source at 0.2 cycles per sensor, of power 4 at each, with one sensor silent at a time.
    let row = |k: usize| -> [c64; 4] {
        let (t, phase) = (k as f64, std::f64::consts::TAU * 0.2);
        std::array::from_fn(|i| match (i as f64, (k + i) % 5) {
            (_, 0) => f64::NAN.into(),
            (i, _) => 2.0 * c64::cis(t + phase * i) + 0.05 * c64::cis(t * t * (i + 1.0)),
        })
    };
    for name in ["grouse", "full-petrels", "past"] {
        let path = format!("{}/fixtures/state-v1-complex-{name}.json", env!("CARGO_MANIFEST_DIR"));
        let mut pca: ComplexPca = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        assert_eq!((pca.algorithm().name(), pca.samples()), (name, 250));
        for rows in [0..0, 250..1000] {
            rows.for_each(|k| pca.update(ComplexSample::dense(&row(k))).unwrap());
            assert!((pca.frequencies().unwrap()[0] - 0.2).abs() < 2e-3, "{name}");
            assert!((pca.signal_variance().unwrap()[0] / 16.0 - 1.0).abs() < 0.05, "{name}");
        }
    }
}
