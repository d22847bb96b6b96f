//! Tables and calls that trip other tools.

use proptest::prelude::*;
use subtrack_algorithms::{PcaError, Step};

use super::*;

const GAP: f64 = f64::NAN;

#[test]
fn it_answers_after_every_sample_from_the_first_that_can_be() {
    let (table, truth) = easy(230);
    for builder in builders(12, 2) {
        let mut pca = builder.build().unwrap();
        for (k, row) in table.iter().enumerate() {
            pca.update(Sample::dense(row)).unwrap();
            if k < 2 {
                let message = pca.components().unwrap_err().to_string();
                assert_eq!(
                    message,
                    format!("rank 2 needs at least 3 rows that hold a value, got {}", k + 1)
                );
            } else if !(20..195).contains(&k) {
                assert_sound(&pca);
            }
        }
        // Asking changes nothing.
        let unasked = fit(StreamingPca::builder(12, 2).algorithm(pca.algorithm()), &table, 1);
        assert_eq!(basis(&pca), basis(&unasked));
        assert!(largest_angle(&pca, &truth) < 0.05);
    }
}

#[test]
fn fewer_rows_than_the_warm_up_are_fitted_and_counted_once() {
    let (table, truth) = easy(40);
    for (builder, passes) in
        builders(12, 2).flat_map(|builder| [(builder.clone(), 1), (builder, 3)])
    {
        let pca = fit(builder, &table, passes);
        assert!(largest_angle(&pca, &truth) < 0.1, "{pca:?}");
        assert_eq!(pca.samples(), 40);
        assert_eq!(pca.counts()[0], table.iter().filter(|row| !row[0].is_nan()).count() as u64);
    }
}

#[test]
fn empty_rows_change_nothing_and_get_the_mean() {
    let (table, _) = easy(1300);
    let spaced: Table = table.iter().flat_map(|row| [vec![GAP; 12], row.clone()]).collect();
    for builder in builders(12, 2) {
        let (plain, pca) = (fit(builder.clone(), &table, 3), fit(builder, &spaced, 3));
        assert!(largest_angle(&pca, &basis(&plain)) < 1e-12, "{pca:?}");
        assert_eq!(pca.samples(), 2600);
        let mut row = [GAP; 12];
        assert_eq!(pca.transform(Sample::dense(&row)).unwrap().scores(), [0.0; 2]);
        assert_eq!(pca.impute(&mut row), Ok(12));
        assert_eq!(row, pca.mean().unwrap());
    }
}

#[test]
fn rows_with_fewer_values_than_the_rank_are_filled_with_caution() {
    let (whole, truth) = draw(12, &[6.0, 5.0, 4.0], 1.0, 0.2, 3000, 2);
    let shown = map(&whole, |k, i, y| if k % 2 == 0 || (k / 2 + i) % 12 < 2 { y } else { GAP });
    let by_means = hidden_error(&whole, &shown, &map(&whole, |_, _, _| 0.0));
    for pca in builders(12, 3).map(|builder| fit(builder, &shown, 3)) {
        assert!(largest_angle(&pca, &truth) < 0.03, "{pca:?}");
        assert!(hidden_error(&whole, &shown, &imputed(&pca, &shown)) < 0.8 * by_means, "{pca:?}");
    }
}

#[test]
fn columns_may_be_constant_late_or_never_observed() {
    let (whole, _) = draw(12, &[6.0, 3.0], 1.0, 0.1, 4000, 3);
    let whole = map(&whole, |_, i, y| if i == 0 { 0.1 } else { y + 1e6 * i as f64 });
    let shown =
        map(&hide(&whole, 0.2), |k, i, y| if i == 1 || (i == 2 && k < 2000) { GAP } else { y });
    for builder in builders(12, 2).flat_map(|builder| [builder.clone(), builder.standardize(true)])
    {
        for pca in [1, 3].map(|passes| fit(builder.clone(), &shown, passes)) {
            assert_sound(&pca);
            let filled = imputed(&pca, &shown);
            assert!(filled.iter().all(|row| row[0] == 0.1 && row[1].is_nan()), "{pca:?}");
            assert!(pca.counts()[1] == 0 && pca.mean().unwrap()[1].is_nan());
            assert!(
                (0..2).all(|j| basis(&pca)[(0, j)].abs() < 1e-12 && basis(&pca)[(1, j)] == 0.0)
            );
            let late = map(&whole, |_, i, y| if i == 2 { y } else { GAP });
            let by_means = hidden_error(&late, &shown, &map(&whole, |_, _, _| 2e6));
            let error = hidden_error(&late, &shown, &filled);
            // Least squares pulls an entry by its misfit e. The ℓ₁ cost pulls it by the noise's
            // deviation, which a misfit in one of 11 columns raises to e/√11. So for GRASTA the
            // misfit decays at 1/√11 of the others' rate.
            let rate = if pca.algorithm() == Algorithm::Grasta { 11_f64.powf(-0.5) } else { 1.0 };
            let share = 0.5_f64.powf(rate);
            assert!(error < share * by_means, "{error} {by_means} {pca:?}");
        }
    }
}

#[test]
fn a_start_with_too_little_in_it_is_left_behind() {
    let (table, truth) = easy(6000);
    let one_column = map(&table, |k, i, y| if k < 300 && i > 0 { GAP } else { y });
    let all_zero = map(&table, |k, _, y| if k < 300 { 0.0 } else { y });
    for builder in builders(12, 2) {
        for pca in [&one_column, &all_zero].map(|rows| fit(builder.clone(), rows, 1)) {
            assert!(largest_angle(&pca, &truth) < 0.05, "{} {pca:?}", largest_angle(&pca, &truth));
        }
    }
}

#[test]
fn noiseless_data_of_lower_rank_are_filled_exactly() {
    for rows in [100, 1500] {
        let (whole, truth) = draw(20, &[3.0, 1.0], 1.0, 0.0, rows, 4);
        let shown = hide(&whole, 0.2);
        for pca in builders(20, 4).map(|builder| fit(builder, &shown, 3)) {
            assert_sound(&pca);
            // A tracker subtracts the means of the observed cells, which lie off the subspace.
            let tolerance = if pca.algorithm() == Algorithm::Em { 1e-4 } else { 0.05 };
            let error = hidden_error(&whole, &shown, &imputed(&pca, &shown));
            assert!(error < tolerance, "{error} {pca:?}");
            assert!(largest_angle(&pca, &truth) < tolerance, "{pca:?}");
            assert!(pca.explained_variance_ratio().unwrap()[2] < tolerance * tolerance, "{pca:?}");
        }
    }
}

#[test]
fn a_constant_table_has_no_variance() {
    for pca in builders(3, 2).map(|builder| fit(builder, &vec![vec![7.0, 0.0, GAP]; 300], 2)) {
        assert_sound(&pca);
        assert_eq!(pca.explained_variance().unwrap(), [0.0; 2]);
        assert_eq!(pca.mean().unwrap()[..2], [7.0, 0.0]);
    }
}

#[test]
fn signs_do_not_depend_on_the_seed() {
    let (table, _) = easy(1500);
    for builder in builders(12, 2) {
        let first = basis(&fit(builder.clone(), &table, 3));
        assert_eq!(first, basis(&fit(builder.clone(), &table, 3)));
        for other in (1..4).map(|seed| basis(&fit(builder.clone().seed(seed), &table, 3))) {
            assert!((0..24).all(|k| (first[(k / 2, k % 2)] - other[(k / 2, k % 2)]).abs() < 0.01));
        }
    }
}

#[test]
fn dense_sparse_and_block_input_agree() {
    let (table, _) = easy(500);
    for builder in builders(12, 2) {
        let dense = fit(builder.clone(), &table, 1);
        let (mut sparse, mut block) = (builder.clone().build().unwrap(), builder.build().unwrap());
        for row in &table {
            let (mut indices, mut values): (Vec<_>, Vec<_>) = Sample::dense(row).entries().unzip();
            indices.reverse();
            values.reverse();
            sparse.update(Sample::sparse(&indices, &values)).unwrap();
        }
        table.chunks(77).for_each(|rows| block.update_block(&rows.concat()).unwrap());
        assert_eq!(basis(&block), basis(&dense));
        assert!(largest_angle(&sparse, &basis(&dense)) < 1e-10);
    }
}

#[test]
fn the_answers_fit_together() {
    let (table, _) = easy(500);
    let pca = fit(StreamingPca::builder(12, 2).standardize(true), &table, 3);
    let (scale, filled) = (pca.scale().unwrap(), imputed(&pca, &table));
    for (row, filled) in table.iter().zip(&filled).take(20) {
        let projection = pca.transform(Sample::dense(row)).unwrap();
        let of_filled = pca.transform(Sample::dense(filled)).unwrap();
        assert!((0..2).all(|j| (projection.scores()[j] - of_filled.scores()[j]).abs() < 1e-12));
        let rebuilt = pca.reconstruct(projection.scores()).unwrap();
        let misfits: Vec<f64> = Sample::dense(row)
            .entries()
            .map(|(i, y)| ((y - rebuilt[i]) / scale[i]).powi(2))
            .collect();
        assert!((misfits.iter().sum::<f64>().sqrt() - projection.residual_norm()).abs() < 1e-12);
        assert_eq!(projection.observed(), misfits.len());
        for i in 0..12 {
            let mut value = [0.0];
            pca.impute_at(Sample::dense(row), &[i], &mut value).unwrap();
            assert_eq!(filled[i], if row[i].is_nan() { value[0] } else { row[i] });
        }
    }
}

#[test]
fn bad_settings_are_named() {
    let (em, step) = (|| StreamingPca::builder(5, 2), Step::constant(1.0).unwrap());
    let petrels = || em().algorithm(Algorithm::Petrels);
    for (builder, cause) in [
        (StreamingPca::builder(5, 0), "got 0"),
        (StreamingPca::builder(5, 6), "dimension 5, got 6"),
        (StreamingPca::builder(usize::MAX, 2), "at most 100000000"),
        (StreamingPca::builder(5000, 1001), "at most 1000, got 1001"),
        (StreamingPca::builder(100_000_000, 1000), "GB of memory"),
        (em().memory(2.0), "above the rank, got 2"),
        (em().memory(GAP), "got NaN"),
        (em().step(step), "tau is a setting of oja, grouse and grasta, not of em"),
        (em().delta(1.0), "delta is a setting of petrels"),
        (petrels().mu(5.0), "below the dimension, got 5"),
        (petrels().delta(0.0), "above 0, got 0"),
        (petrels().mu(1.0).memory(100.0), "give only one"),
    ] {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!("svd".parse::<Algorithm>().unwrap_err().to_string().contains("\"svd\""));
    assert!(Algorithm::ALL.iter().all(|&known| known.to_string().parse() == Ok(known)));
}

#[test]
fn bad_calls_are_errors_that_change_nothing() {
    let (table, _) = easy(400);
    let infinite = [table[0].clone(), vec![f64::INFINITY; 12]].concat();
    for builder in builders(12, 2) {
        let mut pca = builder.clone().build().unwrap();
        assert!(matches!(pca.repeat_pass(), Err(PcaError::TooFewSamples { found: 0, .. })));
        for rows in table.chunks(100) {
            feed(&mut pca, rows, 1);
            for sample in [
                Sample::dense(&[1.0; 11]),
                Sample::dense(&infinite[12..]),
                Sample::sparse(&[3, 3], &[1.0, 2.0]),
                Sample::sparse(&[12], &[1.0]),
            ] {
                assert!(pca.update(sample).is_err() && pca.track(sample).is_err());
                assert!(pca.transform(sample).is_err());
            }
            assert!(pca.update_block(&infinite).is_err() && pca.update_block(&[1.0; 13]).is_err());
        }
        assert!(pca.reconstruct(&[1.0]).is_err() && pca.reconstruct(&[1.0, GAP]).is_err());
        assert!(pca.impute_at(Sample::dense(&table[0]), &[12], &mut [0.0]).is_err());
        assert_eq!((basis(&pca), pca.samples()), (basis(&fit(builder, &table, 1)), 400));
    }
    let narrow =
        fit(StreamingPca::builder(12, 2), &map(&table, |_, i, y| if i == 0 { y } else { GAP }), 1);
    let message = narrow.mean().unwrap_err().to_string();
    assert_eq!(message, "rank 2 needs at least 2 columns that hold a value, got 1");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Stretches of repeated rows, with entries of any size, at any rank up to the dimension.
    #[test]
    fn any_table_gives_a_sound_model(
        stretches in prop::collection::vec(
            (
                prop::collection::vec(prop::collection::vec(
                    prop_oneof![2 => Just(GAP), 1 => Just(0.0), 4 => -1.0..1.0], 4), 1..6),
                prop::sample::select(vec![1.0, 1.0, 1e-300, 1e-100, 1e-9, 1e12, 1e100]),
                1..120usize,
            ),
            1..6,
        ),
        rank in 1..=4usize,
        algorithm in prop::sample::select(Algorithm::ALL),
        (center, standardize, forget) in any::<(bool, bool, bool)>(),
    ) {
        let stretch = |(rows, size, times): &(Table, f64, usize)| vec![map(rows, |_, _, y| size * y); *times].concat();
        let table: Table = stretches.iter().flat_map(stretch).collect();
        let builder = StreamingPca::builder(4, rank).algorithm(algorithm).center(center).standardize(standardize);
        let mut pca = fit(if forget { builder.memory(10.0) } else { builder }, &table, 1);
        match pca.repeat_pass() {
            Err(PcaError::TooFewSamples { .. } | PcaError::TooFewColumns { .. }) => return Ok(()),
            other => other.unwrap(),
        }
        assert_sound(&pca);
        feed(&mut pca, &table, 1);
        assert_sound(&pca);
    }
}
