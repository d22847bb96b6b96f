//! Seeded tests of the laws. Every bound is a quantile that a right sampler exceeds once in 10⁴.

use statrs::distribution::{Beta, ChiSquared, ContinuousCDF, Laplace, Normal, Uniform};
use subtrack_linalg::faer::mat;
use subtrack_linalg::internal::{InstructionSet, product};

use crate::law::{BATCH, Pool};
use crate::*;

const Z: f64 = 3.9;

fn draws(law: Law, count: usize) -> Vec<f64> {
    let (mut pool, mut rng) = (Pool::new(law, InstructionSet::best()), trial_rng(1, 0));
    (0..count).map(|_| pool.next(&mut rng)).collect()
}

/// The Kolmogorov–Smirnov test.
fn follows(mut values: Vec<f64>, law: &impl ContinuousCDF<f64, f64>) -> bool {
    values.sort_unstable_by(f64::total_cmp);
    let count = values.len() as f64;
    let gap = |(i, &x): (usize, &f64)| (law.cdf(x) - (i as f64 + 0.5) / count).abs();
    values.iter().enumerate().map(gap).fold(0.0, f64::max) * count.sqrt() < 2.23
}

fn is_near_count(found: usize, tries: usize, probability: f64) -> bool {
    let mean = tries as f64 * probability;
    (found as f64 - mean).abs() <= Z * (mean * (1.0 - probability)).sqrt()
}

fn stream(isa: InstructionSet, dimension: usize, alpha: f64, sigma: f64) -> Stream {
    let mut rng = trial_rng(2, 0);
    let truth = random_basis(dimension, 2, &mut rng).unwrap();
    Stream::on(isa, truth.as_ref(), &Signal::new(&[3.0, 2.0], alpha, sigma).unwrap(), rng).unwrap()
}

fn entries(stream: &mut Stream) -> Vec<(usize, f64)> {
    let mut buffer = SampleBuffer::default();
    stream.draw(&mut buffer);
    buffer.sample().entries().collect()
}

#[test]
fn each_law_is_itself_and_no_other() {
    let (count, root3) = (500_000, 3.0_f64.sqrt());
    assert!(follows(draws(Law::Gaussian, count), &Normal::standard()));
    assert!(follows(draws(Law::Uniform, count), &Uniform::new(-root3, root3).unwrap()));
    assert!(follows(draws(Law::Laplace, count), &Laplace::new(0.0, 0.5_f64.sqrt()).unwrap()));
    assert!(!follows(draws(Law::Gaussian, count), &Normal::new(0.0, 1.03).unwrap()));
    let signs = draws(Law::Rademacher, count);
    assert!(signs.iter().all(|sign| sign.abs() == 1.0));
    assert!(is_near_count(signs.iter().filter(|&&sign| sign > 0.0).count(), count, 0.5));
}

#[test]
fn normal_tails_have_their_weight() {
    let (mut pool, mut rng) = (Pool::new(Law::Gaussian, InstructionSet::best()), trial_rng(3, 0));
    let (batches, mut far) = (400_000, Vec::new());
    for _ in 0..batches {
        far.extend(pool.take(BATCH, &mut rng)[..BATCH].iter().filter(|x| x.abs() > 3.0));
    }
    for (edge, side) in [3.0, 3.5, 4.0, 4.5, 5.0].into_iter().flat_map(|e| [(e, 1.0), (e, -1.0)]) {
        let beyond = far.iter().filter(|&&x: &&f64| side * x > edge).count();
        assert!(is_near_count(beyond, batches * BATCH, Normal::standard().sf(edge)), "{edge}");
    }
}

#[test]
fn the_two_normals_of_a_pair_are_independent() {
    let values = draws(Law::Gaussian, 1000 * BATCH);
    let pairs = || values.chunks(BATCH).flat_map(|batch| batch.iter().zip(&batch[BATCH / 2..]));
    let squares = pairs().map(|(x, y)| x * x + y * y).collect();
    assert!(follows(squares, &ChiSquared::new(2.0).unwrap()));
    let angles = pairs().map(|(x, y)| y.atan2(*x) / std::f64::consts::PI).collect();
    assert!(follows(angles, &Uniform::new(-1.0, 1.0).unwrap()));
}

#[test]
fn every_instruction_set_draws_the_same_samples() {
    for law in [Law::Gaussian, Law::Rademacher, Law::Uniform, Law::Laplace] {
        let samples = |isa| {
            let mut stream = stream(isa, 1237, 0.6, 0.7).with_noise(law).with_coefficients(law);
            [entries(&mut stream), entries(&mut stream)]
        };
        let expected = samples(InstructionSet::best());
        InstructionSet::available().into_iter().for_each(|isa| assert_eq!(samples(isa), expected));
    }
}

#[test]
fn samples_have_the_models_mask_and_covariance() {
    let (dimension, count, sigma) = (77, 40_000, 0.6);
    for alpha in [0.03, 0.3, 0.5, 1.0] {
        let mut stream = stream(InstructionSet::best(), dimension, alpha, sigma);
        let samples: Vec<_> = (0..count).map(|_| entries(&mut stream)).collect();
        let at = |index| samples.iter().map(move |s| s.iter().find(|e| e.0 == index).map(|e| e.1));
        for index in [0, 40, dimension - 1] {
            let values: Vec<f64> = at(index).flatten().collect();
            assert!(is_near_count(values.len(), count, alpha));
            let row = stream.truth().row(index);
            let deviation = (3.0 * row[0]).hypot(2.0 * row[1]).hypot(sigma);
            assert!(follows(values, &Normal::new(0.0, deviation).unwrap()));
        }
        let both = at(5).zip(at(6)).filter(|(a, b)| a.is_some() && b.is_some()).count();
        assert!(is_near_count(both, count, alpha * alpha));
    }
}

#[test]
fn a_start_has_the_overlap_asked_for() {
    let mut rng = trial_rng(4, 0);
    let truth = random_basis(9, 2, &mut rng).unwrap();
    for overlap in [mat![[0.5, 0.2], [-0.1, 0.4]], mat![[0.0, 1.0], [0.0, 0.0]]] {
        let start = start_with_overlap(truth.as_ref(), overlap.as_ref(), &mut rng).unwrap();
        assert!((product(truth.transpose(), start.as_ref()) - overlap).norm_max() < 1e-14);
        let gram = product(start.transpose(), start.as_ref());
        assert!((gram - Mat::<f64>::identity(2, 2)).norm_max() < 1e-14);
    }
    let too_large = mat![[0.8, 0.8], [0.0, 0.1]];
    let error = start_with_overlap(truth.as_ref(), too_large.as_ref(), &mut rng).unwrap_err();
    assert!(error.to_string().contains("at most 1, got 1.13"), "{error}");
}

#[test]
fn random_bases_and_overlaps_are_uniform() {
    // An entry x of a uniform unit vector in n dimensions has (1 + x)/2 ~ Beta((n−1)/2, (n−1)/2).
    let (mut rng, law) = (trial_rng(5, 0), Beta::new(2.0, 2.0).unwrap());
    for draw in [random_basis, random_overlap] {
        for entry in [(0, 0), (2, 1)] {
            let values = (0..4000).map(|_| (1.0 + draw(5, 3, &mut rng).unwrap()[entry]) / 2.0);
            assert!(follows(values.collect(), &law));
        }
    }
}

#[test]
fn the_toy_process_has_its_exact_law() {
    let (n, steps, decay) = (400.0_f64, 700, 1.0 - 2.0 / 400.0_f64);
    let ends = (0..4000).map(|trial| {
        let mut toy = Toy::new(400, 2.0, 0.25, 1.5, trial_rng(6, trial)).unwrap();
        toy.advance(steps as u64);
        toy.value()
    });
    let variance = n.powf(-1.5) * (1.0 - decay.powi(2 * steps)) / (1.0 - decay * decay);
    let law = Normal::new(1.5 * decay.powi(steps), variance.sqrt()).unwrap();
    assert!(follows(ends.collect(), &law));
}
