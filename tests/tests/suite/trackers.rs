//! One conformance suite for every tracker.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;
use subtrack_algorithms::internal::{Knob, Parameters, TRACKERS, tracker_named};
use subtrack_algorithms::{
    BatchStart, Error, Fit, Mat, MatRef, Oja, Outcome, Petrels, Rule, Sample, Screened, Skip, Step,
    Track, Tracker, Turn, principal_angles,
};
use subtrack_linalg::internal::{InstructionSet, product};
use subtrack_model::{SampleBuffer, Signal, Stream, random_basis, start_with_overlap, trial_rng};
use subtrack_tests::Phased;

/// Every tracker, and then every complex form.
fn names() -> impl Iterator<Item = &'static str> {
    let complex = TRACKERS.iter().filter(|listing| listing.takes_complex());
    let complex = complex.map(|listing| &*format!("complex/{}", listing.name).leak());
    TRACKERS.iter().map(|listing| listing.name).chain(complex)
}

/// For the tests that hold behind the screen too.
const SCREENED: [&str; 2] = ["robust/grouse", "robust/petrels"];

#[derive(Clone, Copy)]
struct Settings {
    tau: f64,
    mu: f64,
    delta: f64,
    alpha: f64,
}

const USUAL: Settings = Settings { tau: 0.4, mu: 0.5, delta: 1.5, alpha: 0.5 };

impl Settings {
    fn on(
        self,
        isa: InstructionSet,
        name: &str,
        start: MatRef<'_, f64>,
    ) -> Result<Box<dyn Track + Send>, Error> {
        let Self { tau, mu, delta, alpha } = self;
        // Near the answer, GRASTA's rounds of ADMM multiply its step by 21 ρ = 38.
        let step = Step::constant(if name == "grasta" { tau / 38.0 } else { tau })?;
        let parameters = Parameters { step, mu, delta, isa, ..Parameters::new(alpha) };
        let (form, name) = name.split_once('/').unwrap_or(("real", name));
        let listing = tracker_named(&name.replace('_', "-")).unwrap();
        Ok(match form {
            "complex" => Box::new(Phased::new(listing, start, &parameters)?),
            "robust" => Box::new(Screened::new((listing.tracker)(start, &parameters)?)),
            _ => (listing.tracker)(start, &parameters)?,
        })
    }

    fn tracker(self, name: &str, start: &Mat<f64>) -> Box<dyn Track> {
        self.on(InstructionSet::best(), name, start.as_ref()).unwrap()
    }
}

fn projector_gap(first: &Mat<f64>, second: &Mat<f64>) -> f64 {
    let projector = |basis: &Mat<f64>| product(basis.as_ref(), basis.transpose());
    (projector(first) - projector(second)).norm_max()
}

fn largest_angle(stream: &Stream, tracker: &dyn Track) -> f64 {
    *principal_angles(stream.truth(), tracker.basis().as_ref()).unwrap().last().unwrap()
}

/// A stream, and a start at overlap 0.5 with its truth.
fn problem(seed: u64, n: usize, lambda: &[f64], alpha: f64, sigma: f64) -> (Stream, Mat<f64>) {
    let (mut rng, rank) = (trial_rng(seed, 0), lambda.len());
    let truth = random_basis(n, rank, &mut rng).unwrap();
    let overlap = Mat::from_fn(rank, rank, |i, j| 0.5 * f64::from(i == j));
    let start = start_with_overlap(truth.as_ref(), overlap.as_ref(), &mut rng).unwrap();
    let signal = Signal::new(lambda, alpha, sigma).unwrap();
    (Stream::new(truth.as_ref(), &signal, rng).unwrap(), start)
}

fn feed(tracker: &mut dyn Track, stream: &mut Stream, samples: usize) {
    let mut buffer = SampleBuffer::default();
    for _ in 0..samples {
        stream.draw(&mut buffer);
        tracker.update(buffer.sample()).unwrap();
    }
}

fn next_row(stream: &mut Stream) -> Vec<f64> {
    let (mut buffer, mut row) = (SampleBuffer::default(), vec![f64::NAN; stream.truth().nrows()]);
    stream.draw(&mut buffer);
    buffer.sample().entries().for_each(|(index, value)| row[index] = value);
    row
}

#[test]
fn every_known_answer_is_met_on_every_instruction_set() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../cases/streams.json")).unwrap();
    let matrix = |rows: &Value| {
        let shape = (rows.as_array().unwrap().len(), rows[0].as_array().unwrap().len());
        Mat::from_fn(shape.0, shape.1, |i, j| rows[i][j].as_f64().unwrap_or(f64::NAN))
    };
    let mut checked = 0;
    for case in &cases {
        let [tau, mu, delta, alpha] =
            ["tau", "mu", "delta", "alpha"].map(|key| case[key].as_f64().unwrap());
        let (start, samples) =
            (matrix(&case["start"]), matrix(&case["samples"]).transpose().to_owned());
        for (name, expected) in case["final_basis"].as_object().unwrap() {
            for isa in InstructionSet::available() {
                for (form, sparse) in
                    ["real", "complex"].into_iter().flat_map(|form| [(form, false), (form, true)])
                {
                    let name = &format!("{form}/{name}");
                    let settings = Settings { tau, mu, delta, alpha };
                    let mut tracker = settings.on(isa, name, start.as_ref()).unwrap();
                    for k in 0..samples.ncols() {
                        let dense = Sample::dense(samples.col_as_slice(k));
                        let (indices, values): (Vec<_>, Vec<_>) = dense.entries().unzip();
                        let sample = if sparse { Sample::sparse(&indices, &values) } else { dense };
                        tracker.update(sample).unwrap();
                    }
                    let gap = projector_gap(&tracker.basis(), &matrix(expected));
                    assert!(gap < 1e-10, "{name} on {}: {gap:e}", isa.name());
                }
            }
            checked += 1;
        }
    }
    assert_eq!(checked, 13);
}

#[test]
fn noiseless_data_converge_to_rounding() {
    for (rank, alpha) in [(1, 0.5), (3, 0.5), (3, 0.1), (10, 0.5), (10, 1.0), (20, 0.95)] {
        for name in names().chain(SCREENED) {
            let (mut stream, start) = problem(1, 200, &vec![1.0; rank], alpha, 0.0);
            let tau = 60.0 / rank as f64;
            // These two count the filled entries too, so their steps are α times as long.
            let mu = 8.0 / rank as f64
                * if ["past", "complex/past", "isvd"].contains(&name) { 1.0 } else { alpha };
            let settings = Settings { tau, mu, delta: tau, alpha };
            let mut tracker = settings.tracker(name, &start);
            let mut rounds = 0;
            while largest_angle(&stream, &*tracker) >= 1e-12 {
                assert!(
                    rounds < 100,
                    "{name}, d = {rank}: {:e}",
                    largest_angle(&stream, &*tracker)
                );
                feed(&mut *tracker, &mut stream, 2000);
                rounds += 1;
            }
            feed(&mut *tracker, &mut stream, 5000);
            assert!(largest_angle(&stream, &*tracker) < 1e-12, "{name}, d = {rank} did not stay");
        }
    }
}

/// The printed algorithm meets a singular matrix near t = 27.
#[test]
fn petrels_stays_at_its_steady_state_until_time_1000() {
    let (n, mu) = (400, 5.0_f64);
    let (mut stream, start) = problem(1, n, &[5.0, 4.0, 3.0, 2.0], 0.5, 1.0);
    let mut tracker = Settings { tau: 0.5, mu, delta: 10.0, alpha: 0.5 }.tracker("petrels", &start);
    let steady = [12.5, 8.0, 4.5, 2.0].map(|rho: f64| {
        let (a, b) = (2.0 * rho + 2.0, 2.0 * rho + 2.0 - mu);
        let g = (-b + (b * b + 8.0 * a * mu).sqrt()) / (2.0 * a);
        ((2.0 * rho - g) / (rho * (2.0 + g))).sqrt()
    });
    let mut next_cosines = || {
        feed(&mut *tracker, &mut stream, n);
        let angles = principal_angles(stream.truth(), tracker.basis().as_ref()).unwrap();
        angles.into_iter().map(f64::cos).collect::<Vec<_>>()
    };
    // The first few units of time are the approach.
    let history: Vec<_> = (0..1005).map(|_| next_cosines()).skip(5).collect();
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    for (angle, limit) in steady.into_iter().enumerate() {
        let cosines: Vec<f64> = history.iter().map(|cosines| cosines[angle]).collect();
        let whole = mean(&cosines);
        // Finite n lowers the weakest cosine by about 8.5/n, and the others by less.
        assert!((whole - limit).abs() < 0.025, "{whole} against {limit}");
        let squares: Vec<f64> = cosines.iter().map(|cosine| (cosine - whole).powi(2)).collect();
        for stretch in cosines.chunks(100) {
            let standard_error = (mean(&squares) / 100.0).sqrt();
            assert!((mean(stretch) - whole).abs() < 4.0 * standard_error, "angle {angle} drifts");
        }
    }
}

/// The printed recursion lets X grow, and so holds only for a while; renormalising must not show.
#[test]
fn full_petrels_follows_the_printed_recursion_through_its_renormalisations() {
    use subtrack_linalg::internal::symmetric_function;
    let inverse = |m: &Mat<f64>| symmetric_function(m.as_ref(), f64::recip).unwrap();
    let (n, mu) = (30, 3.0);
    let (mut stream, mut x) = problem(2, n, &[2.0, 1.5], 0.7, 1.0);
    let mut tracker = Settings { mu, ..USUAL }.tracker("full-petrels", &x);
    let mut moments = vec![Mat::<f64>::identity(2, 2) * (n as f64 / USUAL.delta); n];
    while x.norm_l2() < 200.0 {
        let row = next_row(&mut stream);
        let seen = Mat::from_fn(n, 2, |i, j| if row[i].is_nan() { 0.0 } else { x[(i, j)] });
        let y = Mat::from_fn(n, 1, |i, _| if row[i].is_nan() { 0.0 } else { row[i] });
        let cross = product(seen.transpose(), y.as_ref());
        let w =
            product(inverse(&product(seen.transpose(), seen.as_ref())).as_ref(), cross.as_ref());
        let residual = y - product(seen.as_ref(), w.as_ref());
        for (i, moment) in moments.iter_mut().enumerate() {
            *moment *= 1.0 - mu / n as f64;
            if !row[i].is_nan() {
                *moment += product(w.as_ref(), w.transpose());
                let step = product(inverse(moment).as_ref(), w.as_ref());
                (0..2).for_each(|j| x[(i, j)] += residual[(i, 0)] * step[(j, 0)]);
            }
        }
        tracker.update(Sample::dense(&row)).unwrap();
    }
    let angles = principal_angles(x.as_ref(), tracker.basis().as_ref()).unwrap();
    assert!(angles[1] < 1e-9, "{angles:?}");
}

#[test]
fn an_outcome_is_the_fit_by_the_basis_before_the_update() {
    for (name, rank) in names().flat_map(|name| [(name, 2), (name, 6)]) {
        let (mut stream, start) = problem(3, 50, &vec![2.0; rank], 0.6, 0.5);
        let mut tracker = USUAL.tracker(name, &start);
        feed(&mut *tracker, &mut stream, 100);
        let (basis, row) = (tracker.basis(), next_row(&mut stream));
        let Outcome::Used(fit) = tracker.update(Sample::dense(&row)).unwrap() else { panic!() };
        let fitted =
            |i: usize| (0..rank).map(|j| basis[(i, j)] * fit.coefficients()[j]).sum::<f64>();
        let residuals = || Sample::dense(&row).entries().map(|(i, y)| (i, y - fitted(i)));
        let norm = residuals().map(|(_, r)| r * r).sum::<f64>().sqrt();
        assert!((norm - fit.residual_norm()).abs() < 1e-10, "{name}");
        assert!(
            (0..rank)
                .all(|j| residuals().map(|(i, r)| basis[(i, j)] * r).sum::<f64>().abs() < 1e-10)
        );
        assert_eq!((fit.time(), fit.dimension()), (2.0, 50));
    }
}

#[test]
fn a_sample_inside_or_across_the_subspace_turns_nothing() {
    for (name, rank) in names().flat_map(|name| [(name, 1), (name, 2), (name, 5)]) {
        let start = Mat::identity(8, rank);
        let mut tracker = USUAL.tracker(name, &start);
        for axis in [0, 7] {
            let row: Vec<f64> = (0..8).map(|i| f64::from(i == axis)).collect();
            assert!(matches!(tracker.update(Sample::dense(&row)), Ok(Outcome::Used(_))));
            assert!(projector_gap(&tracker.basis(), &start) < 1e-15, "{name}");
        }
        let blind = tracker.update(Sample::sparse(&[1, 2, 3, 4, 5, 6], &[1.0; 6]));
        assert_eq!(blind, Ok(Outcome::Skipped(Skip::IllConditioned)));
    }
}

#[test]
fn a_sample_and_its_negative_teach_the_same() {
    // The second row would turn so steeply, for its tiny residual, that the turn is limited.
    for (name, row) in
        names().chain(SCREENED).flat_map(|name| [(name, [2.0, 1.0]), (name, [1e5, 1e-4])])
    {
        let [plus, minus] = [1.0, -1.0].map(|sign| {
            let mut tracker = USUAL.tracker(name, &Mat::identity(2, 1));
            tracker.update(Sample::dense(&row.map(|value| sign * value))).unwrap();
            tracker.basis()
        });
        assert!(projector_gap(&plus, &minus) < 1e-15, "{name}");
    }
}

#[test]
fn data_of_lower_rank_and_wild_scales_overflow_nothing() {
    for (name, rank) in names().chain(SCREENED).flat_map(|name| [(name, 1), (name, 3), (name, 6)]) {
        let (mut stream, _) = problem(4, 20, &[1.0], 0.7, 0.0);
        let start = random_basis(20, rank, &mut trial_rng(4, 1)).unwrap();
        let mut tracker = Settings { tau: 4.0, mu: 2.0, ..USUAL }.tracker(name, &start);
        feed(&mut *tracker, &mut stream, 20_000);
        assert!(largest_angle(&stream, &*tracker) < 1e-6, "{name} at rank {rank}");
        for scale in [1e-95, 1e99, 1e-99, 1e12, 1.0] {
            let (mut noise, _) = problem(5, 20, &[1.0], 0.7, 1.0);
            for _ in 0..5000 {
                let row: Vec<f64> = next_row(&mut noise).iter().map(|y| y * scale).collect();
                if let Outcome::Used(fit) = tracker.update(Sample::dense(&row)).unwrap() {
                    assert!(fit.residual_norm().is_finite(), "{name} at rank {rank}, {scale:e}");
                }
            }
            let gram = product(tracker.basis().transpose(), tracker.basis().as_ref());
            assert!((gram - Mat::<f64>::identity(rank, rank)).norm_l2() < 1e-12, "{name}");
        }
    }
}

#[test]
fn bad_ranks_and_parameters_are_typed_errors() {
    let isa = InstructionSet::best();
    for (name, rank) in names().flat_map(|name| [(name, 0), (name, 4)]) {
        let refusal = USUAL.on(isa, name, Mat::identity(3, rank).as_ref()).err();
        assert_eq!(refusal, Some(Error::Rank { rank, dimension: 3 }));
    }
    for name in
        TRACKERS.iter().filter(|listing| listing.knob != Knob::Step).map(|listing| listing.name)
    {
        let refusal = Settings { mu: 3.0, ..USUAL }.on(isa, name, Mat::identity(3, 1).as_ref());
        let message = refusal.err().unwrap().to_string();
        assert_eq!(message, "mu must be at least 0 and below the dimension n, got 3");
    }
    assert_eq!(
        Petrels::new(1.0, 1.0, 1.5).unwrap_err().to_string(),
        "alpha must be in (0, 1], got 1.5"
    );
}

#[test]
fn a_bad_step_or_rule_is_an_error_that_changes_nothing() {
    struct Unnormalised;
    impl Rule for Unnormalised {
        fn turn(&self, fit: Fit<'_>, _: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
            direction.copy_from_slice(fit.coefficients());
            Ok(Turn::by_angle(0.1))
        }
    }
    let start = Mat::identity(3, 1);
    let rules: [Box<dyn Rule>; 2] =
        [Box::new(Unnormalised), Box::new(Oja::new(Step::from_fn(|_| -1.0)))];
    for (rule, value) in rules.into_iter().zip(["got 2", "got -1"]) {
        let mut tracker = Tracker::new(start.as_ref(), rule).unwrap();
        let error = tracker.update(Sample::dense(&[2.0, 1.0, 1.0])).unwrap_err();
        assert!(error.to_string().ends_with(value), "{error}");
        assert_eq!(tracker.basis(), start);
    }
}

#[test]
fn refused_samples_and_zeros_do_a_screen_no_harm() {
    for name in SCREENED {
        let (stream, start) = problem(7, 40, &[5.0, 4.0], 0.8, 0.2);
        let mut stream = stream.with_outliers(0.05, 10.0, 100.0).unwrap();
        let [mut clean, mut twin] = [(); 2].map(|()| USUAL.tracker(name, &start));
        for _ in 0..300 {
            let row = next_row(&mut stream);
            for sample in [
                Sample::dense(&row[1..]),
                Sample::dense(&[f64::INFINITY; 40]),
                Sample::sparse(&[3, 3], &[1.0; 2]),
                Sample::sparse(&[40], &[1.0]),
            ] {
                assert!(twin.update(sample).is_err());
            }
            assert_eq!(twin.update(Sample::dense(&row)), clean.update(Sample::dense(&row)));
        }
        assert_eq!(twin.update(Sample::sparse(&[], &[])), Ok(Outcome::Skipped(Skip::Empty)));
        assert_eq!(twin.basis(), clean.basis());

        (0..5000).for_each(|_| _ = twin.update(Sample::dense(&[0.0; 40])).unwrap());
        let after_zeros = twin.update(Sample::dense(&next_row(&mut stream)));
        assert!(matches!(after_zeros, Ok(Outcome::Used(_))), "{name}");
    }
}

#[test]
fn a_batch_start_overlaps_the_truth_from_few_samples_or_many() {
    for (n, samples, least) in [(400, 200, 0.8), (40, 2000, 0.98)] {
        let (mut stream, _) = problem(6, n, &[6.0, 5.0], 0.5, 1.0);
        let mut batch = BatchStart::new(n, 2).unwrap();
        assert!(batch.basis().is_err());
        (0..samples).for_each(|_| batch.push(Sample::dense(&next_row(&mut stream))).unwrap());
        let angles = principal_angles(stream.truth(), batch.basis().unwrap().as_ref()).unwrap();
        assert!(angles[1].cos() > least, "{angles:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// One tracker sees clean dense rows. Its twin sees them shuffled and sparse, among bad ones.
    #[test]
    fn bad_samples_change_nothing_and_sparse_equals_dense(
        name in prop::sample::select(names().collect::<Vec<_>>()),
        (rank, n) in (2..12_usize, 61..200_usize),
        alpha in 0.1..=1.0,
        (seed, position) in (any::<u64>(), 0..60_usize),
    ) {
        let (mut stream, start) = problem(seed, n, &vec![2.0; rank], alpha, 0.5);
        let [mut clean, mut twin] = [(); 2].map(|()| Settings { alpha, ..USUAL }.tracker(name, &start));
        for _ in 0..10 {
            let row = next_row(&mut stream);
            let mut infinite = row.clone();
            infinite[position] = f64::NEG_INFINITY;
            let magnitude = Error::Magnitude { index: position, value: f64::NEG_INFINITY };
            let before = twin.basis();
            for (sample, error) in [
                (Sample::dense(&row[1..]), Error::Length { expected: n, found: n - 1 }),
                (Sample::dense(&infinite), magnitude.clone()),
                (Sample::sparse(&[position], &[f64::NEG_INFINITY]), magnitude),
                (Sample::sparse(&[position; 2], &[1.0; 2]), Error::RepeatedIndex { index: position }),
                (Sample::sparse(&[0, n], &[1.0; 2]), Error::IndexOutOfRange { index: n, dimension: n }),
                (Sample::sparse(&[n, 0], &[1.0; 2]), Error::IndexOutOfRange { index: n, dimension: n }),
                (Sample::sparse(&[0, 1], &[1.0]), Error::Unpaired { indices: 2, values: 1 }),
            ] {
                // `Phased` hands on only the entries that have both an index and a value.
                if !(name.starts_with("complex/") && matches!(error, Error::Unpaired { .. })) {
                    prop_assert_eq!(twin.update(sample), Err(error));
                }
            }
            for (sample, reason) in [
                (Sample::dense(&vec![f64::NAN; n]), Skip::Empty),
                (Sample::sparse(&[], &[]), Skip::Empty),
                (Sample::dense(&vec![0.0; n]), Skip::AllZero),
                (Sample::sparse(&[position, 60], &[1.0, f64::NAN]), Skip::TooSparse),
            ] {
                prop_assert_eq!(twin.update(sample), Ok(Outcome::Skipped(reason)));
            }
            prop_assert_eq!(&twin.basis(), &before);

            let mut entries: Vec<_> = Sample::dense(&row).entries().collect();
            let cut = position.min(entries.len());
            entries.rotate_left(cut);
            let (indices, values): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
            // With barely enough entries the fit is ill-conditioned, and rounding shows.
            if indices.len() >= 2 * rank {
                clean.update(Sample::dense(&row)).unwrap();
                twin.update(Sample::sparse(&indices, &values)).unwrap();
            }
        }
        prop_assert!(projector_gap(&clean.basis(), &twin.basis()) < 1e-11);
    }
}
