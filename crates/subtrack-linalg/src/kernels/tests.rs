//! The kernels, through the factored basis, against the update written with whole matrices.

use faer::Mat;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::internal::{
    Cholesky, FactoredBasis, InstructionSet, Layout, Rows, Storage, View, product, symmetric_eigen,
    symmetric_function,
};
use crate::{Sample, Turn, orthonormalize};

/// Numbers in (−1, 1) that depend on nothing but `state`.
fn noise(state: &mut u64) -> f64 {
    *state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
    (*state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

/// Turns the direction of w by `angle`. Returns w and the residual's norm.
fn plain_update(basis: &mut Mat<f64>, dense: &[f64], angle: f64) -> (Mat<f64>, f64) {
    let seen = |i: usize| !dense[i].is_nan();
    let (n, d) = basis.shape();
    let rows = Mat::from_fn(n, d, |i, j| if seen(i) { basis[(i, j)] } else { 0.0 });
    let y = Mat::from_fn(n, 1, |i, _| if seen(i) { dense[i] } else { 0.0 });
    let gram = product(rows.transpose(), rows.as_ref());
    let inverse = symmetric_function(gram.as_ref(), f64::recip).unwrap();
    let w = product(inverse.as_ref(), product(rows.transpose(), y.as_ref()).as_ref());
    let r = y - product(rows.as_ref(), w.as_ref());
    let p = product(basis.as_ref(), w.as_ref());
    let (w_norm, r_norm) = (w.norm_l2(), r.norm_l2());
    *basis += Mat::from_fn(n, d, |i, j| {
        let towards = (angle.cos() - 1.0) * p[(i, 0)] / w_norm + angle.sin() * r[(i, 0)] / r_norm;
        towards * w[(j, 0)] / w_norm
    });
    (w, r_norm)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_form_matches_the_plain_update(
        rank in prop_oneof![1..=6_usize, 5..=17_usize, 1..=41_usize],
        extra in 0..40_usize,
        share in prop_oneof![Just(0.1), Just(0.5), Just(0.95), Just(1.0)],
        mut state: u64,
    ) {
        let dimension = ((4 * rank + 30) as f64 / share) as usize + extra;
        let start = Mat::from_fn(dimension, rank, |_, _| noise(&mut state));
        let mut expected = orthonormalize(start.as_ref()).unwrap();
        let mut bases: Vec<_> = InstructionSet::available()
            .into_iter()
            .map(|isa| FactoredBasis::new(isa, start.as_ref()).unwrap())
            .collect();
        // Enough samples, which turn nothing, for the layout to suit the share.
        let count = (dimension as f64 * share) as usize;
        let idle: Vec<f64> =
            (0..dimension).map(|i| if i < count { 1.0 } else { f64::NAN }).collect();
        for basis in bases.iter_mut().filter(|_| rank <= 6 && extra % 2 == 0) {
            for _ in 0..100 {
                basis.update(Sample::dense(&idle), 1e-9, &mut |_, _, _| Ok(Turn::NONE)).unwrap().unwrap();
            }
        }
        // Gentle turns, a right angle, a reflection, and turns that force a fold.
        let angles = [0.01, 0.3, std::f64::consts::FRAC_PI_2, 0.2, 3.0, 1.4, 1.4, -1.4, 0.1];
        for (step, angle) in angles.into_iter().enumerate() {
            // One sample lies so near the subspace that ‖y‖² − wᵀXᵀy cancels.
            let (scatter, angle) = if step == 3 { (1e-4, 1e-3) } else { (1.0, angle) };
            let dense: Vec<f64> = (0..dimension)
                .map(|i| {
                    let value = 3.0 * expected[(i, step % rank)] + scatter * noise(&mut state);
                    if noise(&mut state).abs() < share { value } else { f64::NAN }
                })
                .collect();
            let (indices, values): (Vec<_>, Vec<_>) = Sample::dense(&dense).entries().unzip();
            let sample =
                if step % 2 == 0 { Sample::sparse(&indices, &values) } else { Sample::dense(&dense) };
            let (w, residual_norm) = plain_update(&mut expected, &dense, angle);
            for basis in &mut bases {
                let found = basis.update(sample, 1e-9, &mut |w, _, u| {
                    let norm = w.iter().map(|x| x * x).sum::<f64>().sqrt();
                    u.iter_mut().zip(w).for_each(|(u, w)| *u = w / norm);
                    Ok(Turn::by_angle(angle))
                });
                prop_assert!((found.unwrap().unwrap() / residual_norm - 1.0).abs() < 1e-9);
                for (j, coefficient) in basis.coefficients().iter().enumerate() {
                    prop_assert!((coefficient - w[(j, 0)]).abs() < 1e-9);
                }
                prop_assert!((basis.to_mat() - &expected).norm_max() < 1e-10);
            }
        }
    }

    #[test]
    fn a_change_of_layout_changes_no_entry(
        rank in 3..=6_usize, dimension in 6..90_usize, mut state: u64
    ) {
        let isa = *InstructionSet::available().last().unwrap();
        let mut expected = Mat::from_fn(dimension, rank, |_, _| noise(&mut state));
        let mut storage = Storage::new(isa, expected.as_ref());
        let mut layout = Layout::new(isa, expected.shape());
        for _ in 0..2 {
            // An update that is still waiting: it adds 1 to every entry.
            let ones = vec![1.0; dimension];
            storage.sums(View::Masked(&ones), &mut Rows::zeros_on(isa, rank + 1, rank));
            storage.update(View::Masked(&ones), &[0.0; 8], &[1.0; 8]);
            expected += Mat::full(dimension, rank, 1.0);
            for (count, is_tiles) in [(0, false), (3 * dimension, true)] {
                (0..100).for_each(|_| layout.adapt(&mut storage, count));
                prop_assert_eq!(matches!(storage, Storage::Tiles(_)), is_tiles);
                prop_assert_eq!(&storage.clone().into_mat(), &expected);
                if let Storage::Rows(rows) = &storage {
                    let mut padding = (0..dimension).flat_map(|i| &rows.padded_row(i)[rank..]);
                    prop_assert!(padding.all(|x| *x == 0.0));
                }
            }
        }
    }

    #[test]
    fn the_skip_test_is_exact(rank in 1..=9_usize, extra in 0..20_usize, mut state: u64) {
        let start = Mat::from_fn(60, rank, |_, _| noise(&mut state));
        let mut basis = FactoredBasis::new(InstructionSet::best(), start.as_ref()).unwrap();
        let indices: Vec<usize> = (0..=rank + extra).collect();
        for margin in [1.01, 0.99, 30.0, 1e-3, 0.5, 0.99, 1.01, 2.0] {
            let seen = basis.to_mat().subrows(0, indices.len()).to_owned();
            let gram = product(seen.transpose(), seen.as_ref());
            let least = symmetric_eigen(gram.as_ref()).unwrap().0[rank - 1];
            let values: Vec<f64> = indices.iter().map(|_| noise(&mut state)).collect();
            let found = basis.update(Sample::sparse(&indices, &values), margin * least, &mut |_, _, u| {
                u.fill((rank as f64).sqrt().recip());
                Ok(Turn::by_angle(1.0))
            });
            prop_assert_eq!(found.unwrap().is_ok(), margin < 1.0);
        }
    }

    #[test]
    fn cholesky_solves_and_splits(size in 1..=20_usize, mut state: u64) {
        let tall = Mat::from_fn(3 * size + 3, size, |_, _| noise(&mut state));
        let matrix = product(tall.transpose(), tall.as_ref());
        let x = Mat::from_fn(size, 1, |_, _| noise(&mut state));
        let b = product(matrix.as_ref(), x.as_ref());
        for isa in InstructionSet::available() {
            let mut rows = Rows::zeros_on(isa, size, size);
            rows.copy_from(matrix.as_ref());
            let mut cholesky = Cholesky::on(isa, size);
            prop_assert!(!cholesky.factor_sum(&rows, -1.5, &rows));
            prop_assert!(cholesky.factor(&rows));
            let [mut solved, mut divided, mut multiplied] =
                [&b, &b, &x].map(|v| v.col_as_slice(0).to_vec());
            cholesky.solve(&mut solved);
            cholesky.divide_by_root(&mut divided);
            cholesky.multiply_by_root(&mut multiplied);
            for i in 0..size {
                prop_assert!((solved[i] - x[(i, 0)]).abs() < 1e-11);
                prop_assert!((divided[i] - multiplied[i]).abs() < 1e-11);
            }
        }
    }
}
