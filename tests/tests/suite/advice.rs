//! Advice from the theory, tried on the real algorithms.

use subtrack_algorithms::{BatchStart, Grouse, Petrels, Rule, Track, Tracker};
use subtrack_experiments::finite::Trials;
use subtrack_linalg::{Mat, Step, principal_angles};
use subtrack_model::{SampleBuffer, Signal, Stream, random_basis, start_with_overlap, trial_rng};
use subtrack_theory::{Method, Settings, Start, Tuner};

fn cosines(truth: &Mat<f64>, basis: &Mat<f64>) -> Vec<f64> {
    principal_angles(truth.as_ref(), basis.as_ref()).unwrap().iter().map(|x| x.cos()).collect()
}

/// The worst cosine of each of `settings` in each trial, by direct simulation on shared samples.
fn simulate(
    signal: &Signal,
    n: usize,
    q0: Option<&Mat<f64>>,
    settings: &[Settings],
    samples: u64,
    trials: u64,
) -> Vec<Vec<f64>> {
    let rule = |settings: &Settings| -> Box<dyn Rule> {
        match settings {
            Settings::FirstOrder { step } => Box::new(Grouse::new(step.clone())),
            &Settings::Petrels { mu, delta } => {
                Box::new(Petrels::new(mu, delta, signal.alpha()).unwrap())
            }
            other => panic!("{other:?}"),
        }
    };
    let mut worst = vec![Vec::new(); settings.len()];
    for trial in 0..trials {
        let mut rng = trial_rng(5, trial);
        let truth = random_basis(n, signal.rank(), &mut rng).unwrap();
        let start = match q0 {
            Some(q0) => start_with_overlap(truth.as_ref(), q0.as_ref(), &mut rng).unwrap(),
            None => random_basis(n, signal.rank(), &mut rng).unwrap(),
        };
        let mut trackers: Vec<_> =
            settings.iter().map(|one| Tracker::new(start.as_ref(), rule(one)).unwrap()).collect();
        let mut stream = Stream::new(truth.as_ref(), signal, rng).unwrap();
        let mut buffer = SampleBuffer::default();
        for _ in 0..samples {
            stream.draw(&mut buffer);
            for tracker in &mut trackers {
                tracker.update(buffer.sample()).unwrap();
            }
        }
        for (worst, tracker) in worst.iter_mut().zip(&trackers) {
            worst.push(cosines(&truth, &tracker.basis())[signal.rank() - 1]);
        }
    }
    worst
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn advised_settings_keep_their_promise_and_no_constant_beats_them() {
    const N: usize = 2000;
    for (lambda, alpha, sigma, q0, samples) in [
        (&[2.0][..], 0.5, 1.0, 0.5, 8000),
        (&[5.0, 3.0], 0.2, 0.7, 0.4, 4000),
        (&[6.0, 5.0, 4.0], 0.3, 1.4, 0.6, 4000),
    ] {
        let signal = Signal::new(lambda, alpha, sigma).unwrap();
        let q0 = Mat::from_fn(lambda.len(), lambda.len(), |i, j| q0 * f64::from(i == j));
        let tuner = Tuner::new(&signal, N, q0.as_ref()).unwrap();
        let advice = [Method::ConstantStep, Method::Schedule, Method::Petrels]
            .map(|method| tuner.best(&method, samples).unwrap());
        let mut settings: Vec<_> = advice.iter().map(|one| one.settings().clone()).collect();
        let Settings::FirstOrder { step } = settings[0].clone() else { panic!() };
        settings.extend([0.5, 0.8, 1.25, 2.0].map(|factor| Settings::FirstOrder {
            step: Step::constant(factor * step.at(0.0)).unwrap(),
        }));

        let runs = simulate(&signal, N, Some(&q0), &settings, samples, 6);
        let means: Vec<f64> = runs.iter().map(|worst| mean(worst)).collect();
        for (advice, found) in advice.iter().zip(&means) {
            let promised = advice.cosines()[lambda.len() - 1];
            assert!((found - promised).abs() < 0.01, "{advice:?} gave {found}");
        }
        assert!(means[3..].iter().all(|&other| other < means[0] + 0.01), "{means:?}");
    }
}

#[test]
fn trials_from_a_random_start_match_direct_simulation() {
    let (signal, n, samples, count) = (Signal::new(&[3.0], 0.5, 1.2).unwrap(), 300, 450, 400);
    let settings = [Settings::FirstOrder { step: Step::constant(0.8).unwrap() }];
    let direct = simulate(&signal, n, None, &settings, samples, count).remove(0);
    let centre = mean(&direct);
    let sd = mean(&direct.iter().map(|x| (x - centre).powi(2)).collect::<Vec<_>>()).sqrt();

    let trials = Trials::new(&signal, n, Start::Random, count as usize).unwrap();
    let chain = trials.run(&settings[0], &[samples], |_| ()).unwrap().remove(0);
    assert!(sd > 0.1, "the runs should be caught while they escape, but sd = {sd}");
    assert!((chain.mean()[0] - centre).abs() < 4.0 * sd * (2.0 / count as f64).sqrt(), "{chain:?}");
    assert!((chain.sd()[0] / sd - 1.0).abs() < 0.2, "{chain:?} against {sd}");
}

#[test]
fn a_batch_start_finds_the_overlap_that_is_planned_with() {
    let (signal, n) = (Signal::new(&[9.0, 4.0, 1.0], 0.4, 0.9).unwrap(), 1000);
    let found = (0..8).map(|trial| {
        let mut rng = trial_rng(6, trial);
        let truth = random_basis(n, 3, &mut rng).unwrap();
        let mut stream = Stream::new(truth.as_ref(), &signal, rng).unwrap();
        let (mut batch, mut buffer) = (BatchStart::new(n, 3).unwrap(), SampleBuffer::default());
        for _ in 0..200 {
            stream.draw(&mut buffer);
            batch.push(buffer.sample()).unwrap();
        }
        cosines(&truth, &batch.basis().unwrap())
    });
    let found: Vec<_> = found.collect();
    let planned = Start::Batch(200).overlap(&signal, n).unwrap();
    assert_eq!(Start::Batch(200).by_chance(&signal, n), [2]);
    for (angle, tolerance) in [0.01, 0.03, 0.1].into_iter().enumerate() {
        let found = mean(&found.iter().map(|cosines| cosines[angle]).collect::<Vec<_>>());
        assert!((found - planned[(angle, angle)]).abs() < tolerance, "{found} {planned:?}");
    }
}
