//! Agreement with batch PCA, batch EM and the model that made the data.

use subtrack_algorithms::Step;
use subtrack_algorithms::internal::Limit;
use subtrack_linalg::internal::symmetric_eigen;

use super::batch_em::batch_em;
use super::*;

/// The means, and the eigenvalues and eigenvectors of the covariance.
fn batch_pca(table: &Table, center: bool, standardize: bool) -> (Vec<f64>, Vec<f64>, Mat<f64>) {
    let (rows, n) = (table.len() as f64, table[0].len());
    let average = |term: &dyn Fn(&Vec<f64>) -> f64| table.iter().map(term).sum::<f64>() / rows;
    let mean: Vec<f64> = (0..n).map(|i| f64::from(center) * average(&|row| row[i])).collect();
    let moment = |i: usize, j: usize| average(&|row| (row[i] - mean[i]) * (row[j] - mean[j]));
    let scale: Vec<f64> =
        (0..n).map(|i| if standardize { moment(i, i).sqrt() } else { 1.0 }).collect();
    let unbiased = rows / (rows - f64::from(center));
    let covariance = Mat::from_fn(n, n, |i, j| unbiased * moment(i, j) / (scale[i] * scale[j]));
    let (values, vectors) = symmetric_eigen(covariance.as_ref()).unwrap();
    (mean, values, vectors)
}

#[test]
fn complete_data_give_batch_pca() {
    for rows in [30, 600, 3000] {
        let (table, _) = draw(15, &[9.0, 6.0, 4.0], 1.0, 1.0, rows, 2);
        let table = map(&table, |_, i, y| (1.0 + 0.1 * i as f64) * y + 0.5 * i as f64);
        for (center, standardize) in [(true, false), (true, true), (false, false)] {
            // Without centring, the mean is a fourth direction.
            let rank = if center { 3 } else { 4 };
            let pca = fit(
                StreamingPca::builder(15, rank).center(center).standardize(standardize),
                &table,
                3,
            );
            let (mean, values, vectors) = batch_pca(&table, center, standardize);
            let near = |ours: f64, theirs: f64| {
                assert!((ours / theirs - 1.0).abs() < 2e-3, "{ours} {theirs} {pca:?}")
            };
            let scores = pca.transform(Sample::dense(&table[0])).unwrap();
            for j in 0..rank {
                let cosine: f64 = (0..15).map(|i| basis(&pca)[(i, j)] * vectors[(i, j)]).sum();
                assert!(cosine.abs() > 0.9999, "{cosine} {pca:?}");
                near(pca.explained_variance().unwrap()[j], values[j]);
                near(
                    pca.explained_variance_ratio().unwrap()[j],
                    values[j] / values.iter().sum::<f64>(),
                );
                let term =
                    |i: usize| vectors[(i, j)] * (table[0][i] - mean[i]) / pca.scale().unwrap()[i];
                let score = cosine.signum() * (0..15).map(term).sum::<f64>();
                assert!((scores.scores()[j] - score).abs() < 0.02 * values[j].sqrt());
            }
            near(
                pca.noise_variance().unwrap(),
                values[rank..].iter().sum::<f64>() / (15 - rank) as f64,
            );
            assert!(pca.mean().unwrap().iter().zip(&mean).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }
}

#[test]
fn a_long_table_without_gaps_gets_exact_pca_in_two_passes() {
    let (table, _) = draw(15, &[9.0, 1.0, 0.5], 1.0, 1.0, 3001, 2);
    for (unit, standardize) in [(1.0, false), (1e90, false), (1e-60, false), (1.0, true)] {
        let table = map(&table, |_, i, y| unit * ((1.0 + 0.1 * i as f64) * y + 100.0 * i as f64));
        let with_an_empty_row = [&table[..], &[vec![f64::NAN; 15]]].concat();
        let pca = fit(StreamingPca::builder(15, 3).standardize(standardize), &with_an_empty_row, 2);
        let (mean, values, vectors) =
            batch_pca(&map(&table, |_, _, y| y / unit), true, standardize);
        assert!(largest_angle(&pca, &vectors.subcols(0, 3).to_owned()) < 1e-7, "{pca:?}");
        for (ours, theirs) in pca.explained_variance().unwrap().iter().zip(values) {
            assert!((ours / unit / unit / theirs - 1.0).abs() < 1e-9, "{ours} {theirs} {pca:?}");
        }
        assert!(pca.mean().unwrap().iter().zip(mean).all(|(a, b)| (a / unit - b).abs() < 1e-9));
    }
}

#[test]
fn exact_pca_holds_with_little_noise_a_total_constant_columns_or_a_wild_value() {
    let table = |sigma| draw(12, &[9.0, 6.0, 4.0], 1.0, sigma, 4000, 2).0;
    let noisy = table(0.5);
    let total = |k: usize, i, y| if i == 11 { noisy[k][..11].iter().sum() } else { y };
    for (table, rank) in [
        (table(1e-4), 4),
        (noisy.clone(), 12),
        (map(&noisy, total), 11),
        (map(&noisy, |_, i, y| if i < 2 { 0.1 } else { y }), 10),
        (map(&noisy, |k, i, y| if (k, i) == (5, 4) { 1e7 } else { y }), 3),
    ] {
        let pca = fit(StreamingPca::builder(12, rank), &table, 3);
        assert_sound(&pca);
        let values = batch_pca(&table, true, false).1;
        for (ours, theirs) in pca.explained_variance().unwrap().iter().zip(values) {
            assert!((ours / theirs - 1.0).abs() < 1e-3, "{ours} {theirs} {pca:?}");
        }
    }
}

#[test]
fn learning_goes_on_from_exact_pca_and_past_gaps_in_a_repeat() {
    let (table, truth) = draw(15, &[9.0, 6.0, 4.0], 1.0, 0.3, 6000, 2);
    let (early, gapped) = (&table[..3000], hide(&table, 0.3));
    let mut continued = fit(StreamingPca::builder(15, 3), early, 2);
    feed(&mut continued, &gapped[3000..], 1);
    let mut misled = fit(StreamingPca::builder(15, 3), early, 1);
    misled.repeat_pass().unwrap();
    feed(&mut misled, &[&early[..1000], &gapped[1000..3000]].concat(), 1);
    let values = batch_pca(&table, true, false).1;
    for (pca, samples) in [(continued, 6000), (misled, 3000)] {
        assert_sound(&pca);
        assert!(pca.samples() == samples && largest_angle(&pca, &truth) < 0.02, "{pca:?}");
        let variances = pca.explained_variance().unwrap();
        assert!(variances.iter().zip(&values).all(|(a, b)| (a / b - 1.0).abs() < 0.1), "{pca:?}");
    }
}

#[test]
fn every_algorithm_nears_batch_pca_in_one_pass() {
    let (table, _) = draw(15, &[9.0, 6.0, 4.0], 1.0, 1.0, 8000, 3);
    let (_, values, vectors) = batch_pca(&table, true, false);
    for pca in builders(15, 3).map(|builder| fit(builder, &table, 1)) {
        assert!(largest_angle(&pca, &vectors.subcols(0, 3).to_owned()) < 0.03, "{pca:?}");
        let variances = pca.explained_variance().unwrap();
        assert!(variances.iter().zip(&values).all(|(a, b)| (a / b - 1.0).abs() < 0.05), "{pca:?}");
    }
}

#[test]
fn filled_cells_are_as_good_as_batch_em_s() {
    let spiked = |n, rows, seed| draw(n, &[9.0, 7.0, 5.0, 3.0, 2.0], 1.0, 0.5, rows, seed).0;
    let mut sorted = spiked(20, 1500, 4);
    sorted.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let tables = [
        ("short", spiked(20, 40, 5)),
        ("wide", spiked(120, 250, 6)),
        ("sorted", sorted),
        ("two regimes", [spiked(20, 700, 7), spiked(20, 700, 8)].concat()),
        ("heavy tails", map(&spiked(20, 1500, 9), |_, _, y| y * y.abs())),
        ("uneven scales", map(&spiked(20, 1500, 10), |_, i, y| y * 1.2f64.powi(i as i32))),
        ("quiet start", map(&spiked(20, 1500, 11), |k, _, y| if k < 400 { 1e-3 * y } else { y })),
    ];
    for (name, whole) in tables {
        let ratio = error_over_batch_em_s(&whole, &hide(&whole, 0.3), 3, 30);
        assert!(ratio < 1.03, "{name}: {ratio}");
    }
}

fn error_over_batch_em_s(whole: &Table, shown: &Table, rank: usize, rounds: usize) -> f64 {
    let n = whole[0].len();
    let (_, values, vectors) =
        batch_pca(&map(shown, |_, _, y| if y.is_nan() { 0.0 } else { y }), true, false);
    let start = Mat::from_fn(n, rank, |i, j| vectors[(i, j)] * values[j].sqrt());
    let (_, rebuilt) = batch_em(shown, &start, values[rank], rounds);
    let filled = imputed(&fit(StreamingPca::builder(n, rank), shown, 3), shown);
    hidden_error(whole, shown, &filled) / hidden_error(whole, shown, &rebuilt)
}

#[test]
fn long_absences_are_filled_as_batch_em_fills_them() {
    for rows in [1000, 2600] {
        let (noise, _) = draw(24, &[1e-9], 1.0, 0.2, rows, 14);
        let whole = map(&noise, |k, i, noise| {
            let (k, i, share) = (k as f64, i as f64, k as f64 / rows as f64);
            (0.26 * k + i * i).sin()
                + (6.3 * share + 2.0 * i).sin()
                + 4.0 * share * (5.0 * i).sin()
                + noise
        });
        // Each column is out for two fifths of the time.
        let is_out = |k: usize, i: usize| (k * 40 / rows).wrapping_sub(i * 7 % 25) < 16;
        let shown = map(&whole, |k, i, y| if is_out(k, i) { f64::NAN } else { y });
        let ratio = error_over_batch_em_s(&whole, &shown, 5, 150);
        assert!(ratio < 1.03, "{rows}: {ratio}");
    }
}

#[test]
fn a_weak_signal_is_found_as_batch_em_finds_it() {
    let (table, truth) = draw(1000, &[3.0, 2.0], 0.2, 1.0, 20_000, 12);
    // From the truth, batch EM settles in a few rounds.
    let start = Mat::from_fn(1000, 2, |i, j| truth[(i, j)] * [3.0, 2.0][j]);
    let batch =
        principal_angles(batch_em(&table, &start, 1.0, 6).0.as_ref(), truth.as_ref()).unwrap();
    let pca = fit(StreamingPca::builder(1000, 2), &table, 3);
    for (ours, batch) in angles(&pca, &truth).into_iter().zip(batch) {
        assert!(ours.cos() > batch.cos() - 0.02, "{} {}", ours.cos(), batch.cos());
    }
    for (found, lambda) in pca.signal_variance().unwrap().iter().zip([3.0, 2.0]) {
        assert!((found.sqrt() / lambda - 1.0).abs() < 0.05, "{found}");
    }
    assert!((pca.noise_variance().unwrap().sqrt() - 1.0).abs() < 0.01);
    assert!((pca.observed_share() - 0.2).abs() < 1e-3);
    assert!((pca.row_count_variance() / 160.0 - 1.0).abs() < 0.05);
}

#[test]
fn lambda_is_found_whether_rows_come_once_or_again() {
    let tables: Vec<_> =
        (0..4).map(|seed| draw(500, &[4.0, 2.0], 0.5, 1.0, 3000, seed).0).collect();
    let builder = StreamingPca::builder(500, 2);
    for (builder, passes) in
        [(builder.clone(), 1), (builder.clone(), 3), (builder.memory(700.0), 1)]
    {
        let weaker =
            |table: &Table| fit(builder.clone(), table, passes).signal_variance().unwrap()[1];
        let mean = tables.iter().map(|table| weaker(table).sqrt()).sum::<f64>() / 4.0;
        assert!((mean / 2.0 - 1.0).abs() < 0.05, "{builder:?}, {passes}: {mean}");
    }
}

#[test]
fn automatic_steps_beat_every_constant() {
    let (table, truth) = draw(200, &[3.0, 2.0], 0.2, 1.0, 8000, 13);
    for algorithm in Algorithm::ALL.iter().copied().skip(1) {
        let builder = StreamingPca::builder(200, 2).algorithm(algorithm);
        let angle = |builder| largest_angle(&fit(builder, &table, 1), &truth);
        let automatic = angle(builder.clone());
        for constant in [0.05, 0.1, 0.2, 0.4] {
            let fixed = match algorithm {
                Algorithm::Oja | Algorithm::Grouse | Algorithm::Grasta => {
                    builder.clone().step(Step::constant(constant).unwrap())
                }
                _ => builder.clone().mu(2.0 * constant),
            };
            let fixed = angle(fixed);
            assert!(automatic < fixed, "{algorithm} at {constant}: {automatic} {fixed}");
        }
    }
}

#[test]
fn explicit_steps_settle_where_the_theory_says() {
    // αλ² = 4.5 and σ = 0.8. Below are the steady states of cos² at τ = 1 and at μ = 4.
    let (table, truth) = draw(300, &[3.0], 0.5, 0.8, 6000, 14);
    let (s, noise, mu): (f64, f64, f64) = (4.5, 0.64, 4.0);
    let (rho, first_order) = (s / noise, (2.0 * s - noise * noise) / (s * (2.0 + noise)));
    let (a, b) = (2.0 * rho + 2.0, 2.0 * rho + 2.0 - mu);
    let g = ((b * b + 8.0 * a * mu).sqrt() - b) / (2.0 * a);
    let has_limit = |algorithm: &&Algorithm| {
        algorithm
            .listing()
            .is_some_and(|its| matches!(its.limit, Limit::FirstOrder | Limit::Petrels))
    };
    for &algorithm in Algorithm::ALL.iter().filter(has_limit) {
        let builder = StreamingPca::builder(300, 1).algorithm(algorithm);
        let (builder, expected) = match builder.clone().mu(mu).build() {
            Ok(_) => (builder.mu(mu).delta(1.0), (2.0 * rho - g) / (rho * (2.0 + g))),
            Err(_) => (builder.step(Step::constant(1.0).unwrap()), first_order),
        };
        let mut pca = fit(builder, &table[..2000], 1);
        let later = table[2000..].chunks(200).map(|rows| {
            feed(&mut pca, rows, 1);
            largest_angle(&pca, &truth).cos().powi(2) / 20.0
        });
        let mean: f64 = later.sum();
        assert!((mean - expected).abs() < 0.02, "{mean} {expected} {pca:?}");
    }
}

#[test]
fn units_and_offsets_do_not_move_the_subspace() {
    let (table, _) = easy(1500);
    for builder in builders(12, 2).flat_map(|builder| [builder.clone(), builder.standardize(true)])
    {
        let plain = fit(builder.clone(), &table, 2);
        // Adding 1e9 rounds each entry by 1e-7.
        for (factor, offset, tolerance) in [
            (1e-9, 0.0, 1e-10),
            (1e9, 0.0, 1e-10),
            (1e60, 0.0, 1e-10),
            (1e-60, 0.0, 1e-10),
            (1.0, 1e9, 1e-6),
        ] {
            let pca = fit(builder.clone(), &map(&table, |_, _, y| factor * y + offset), 2);
            let angle = largest_angle(&pca, &basis(&plain));
            assert!(angle < tolerance, "{factor} {offset}: {angle} {pca:?}");
            let unit = if pca.is_standardized() { 1.0 } else { factor * factor };
            let noise = pca.noise_variance().unwrap() / unit / plain.noise_variance().unwrap();
            assert!((noise - 1.0).abs() < 1e-5);
        }
    }
}

#[test]
fn standardising_undoes_the_units_of_each_column() {
    let (table, _) = easy(1500);
    let unit = |i: usize| 1e3f64.powi(i as i32 - 6);
    let rescaled = map(&table, |_, i, y| unit(i) * y);
    for builder in builders(12, 2).map(|builder| builder.standardize(true)) {
        let (plain, pca) = (fit(builder.clone(), &table, 3), fit(builder, &rescaled, 3));
        let undone = map(&imputed(&pca, &rescaled), |_, i, y| y / unit(i));
        assert!(hidden_error(&imputed(&plain, &table), &table, &undone) < 1e-8, "{pca:?}");
    }
}
