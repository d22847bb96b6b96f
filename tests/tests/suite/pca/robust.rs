//! The screen in front of the estimator.

use rand::RngExt;
use subtrack_model::Rng;

use super::*;

fn robust(dimension: usize, rank: usize) -> PcaBuilder {
    StreamingPca::builder(dimension, rank).robust(true)
}

/// Gives `share` of the cells an error of 10 to 100, of either sign.
fn spoil(table: &Table, share: f64) -> Table {
    let mut rng = trial_rng(7, 0);
    let mut spoiled = table.clone();
    for y in spoiled.iter_mut().flatten() {
        if rng.random_bool(share) {
            *y += rng.random_range(10.0..100.0) * if rng.random() { 1.0 } else { -1.0 };
        }
    }
    spoiled
}

fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt()
        * (std::f64::consts::TAU * rng.random::<f64>()).cos()
}

/// The test of Thanh, Dung, Trung and Abed-Meraim (2021), whose own code has a sine of 0.017.
#[test]
fn one_pass_meets_the_test_of_petrels_admm() {
    let sine = |seed| {
        let mut rng = trial_rng(seed, 0);
        let loadings = Mat::from_fn(50, 5, |_, _| normal(&mut rng));
        let mut row = |_| {
            let weights: Vec<f64> = (0..5).map(|_| normal(&mut rng)).collect();
            (0..50).map(|i| (0..5).map(|j| loadings[(i, j)] * weights[j]).sum()).collect()
        };
        let mut table: Table = (0..2001).map(&mut row).collect();
        let cells = table.concat();
        let noise = 0.1 * (cells.iter().map(|y| y * y).sum::<f64>() / cells.len() as f64).sqrt();
        let largest = cells.iter().fold(0.0, |largest: f64, y| largest.max(y.abs()));
        for y in table.iter_mut().flatten() {
            *y += noise * normal(&mut rng);
            *y += f64::from(rng.random_bool(0.2)) * rng.random::<f64>() * 10.0 * largest;
            *y = if rng.random_bool(0.8) { *y } else { f64::NAN };
        }
        largest_angle(&fit(robust(50, 5), &table, 1), &loadings).sin()
    };
    let mut sines: Vec<f64> = (0..20).map(sine).collect();
    sines.sort_by(f64::total_cmp);
    println!("{sines:.4?}");
    assert!(sines[10] <= 0.015 && sines[19] <= 0.03, "{sines:?}");
}

#[test]
fn every_algorithm_takes_outliers_as_gaps() {
    let (table, truth) = draw(40, &[8.0, 5.0], 0.8, 0.3, 3000, 1);
    let spoiled = spoil(&table, 0.1);
    let gapped = map(&table, |k, i, y| if spoiled[k][i] == y { y } else { f64::NAN });
    for (builder, passes) in
        builders(40, 2).flat_map(|builder| [(builder.clone(), 1), (builder, 3)])
    {
        let pca = fit(builder.clone().robust(true), &spoiled, passes);
        let (ours, ideal) =
            (largest_angle(&pca, &truth), largest_angle(&fit(builder, &gapped, passes), &truth));
        assert!(ours < 1.15 * ideal, "{ours} against {ideal}, {passes} passes, {pca:?}");

        let (mut wild, mut false_alarms) = (0, 0);
        for (k, row) in spoiled.iter().enumerate() {
            for outlier in pca.transform(Sample::dense(row)).unwrap().outliers() {
                assert_eq!(outlier.value, row[outlier.column]);
                assert!((outlier.expected - table[k][outlier.column]).abs() < 3.0);
                *if outlier.value == table[k][outlier.column] {
                    &mut false_alarms
                } else {
                    &mut wild
                } += 1;
            }
        }
        let gaps = |table: &Table| table.iter().flatten().filter(|y| y.is_nan()).count();
        assert_eq!(wild, gaps(&gapped) - gaps(&table), "{pca:?}");
        assert!(false_alarms < 50, "{false_alarms}, {pca:?}");
    }
}

#[test]
fn clean_data_lose_under_one_percent() {
    for (n, alpha, passes) in [(12, 0.8, 1), (12, 0.8, 3), (200, 0.3, 1), (200, 1.0, 3)] {
        let (mut plain, mut screened) = (0.0, 0.0);
        for seed in 0..8 {
            let (table, truth) = draw(n, &[8.0, 5.0], alpha, 0.5, 3000, seed);
            plain += largest_angle(&fit(StreamingPca::builder(n, 2), &table, passes), &truth);
            screened += largest_angle(&fit(robust(n, 2), &table, passes), &truth);
        }
        println!("n = {n}, α = {alpha}, {passes} passes: {}", screened / plain);
        assert!(screened < 1.01 * plain, "n = {n}: {screened} against {plain}");
    }
}

#[test]
fn exact_data_and_quiet_columns_are_judged_by_their_own_noise() {
    let (exact, truth) = draw(20, &[3.0, 2.0], 0.8, 0.0, 1000, 1);
    let pca = fit(robust(20, 2), &exact, 3);
    let flagged = |pca: &StreamingPca, row: &[f64]| -> Vec<usize> {
        pca.transform(Sample::dense(row))
            .unwrap()
            .outliers()
            .iter()
            .map(|wild| wild.column)
            .collect()
    };
    assert!(
        largest_angle(&pca, &truth) < 1e-4 && exact.iter().all(|row| flagged(&pca, row).is_empty())
    );

    let ((signal, _), (noise, _)) =
        (draw(40, &[30.0], 1.0, 0.0, 3000, 2), draw(40, &[1e-9], 1.0, 1.0, 3000, 3));
    let table = map(&signal, |k, i, y| y + noise[k][i] * if i < 4 { 1.0 } else { 0.1 });
    let pca = fit(robust(40, 1), &table, 1);
    let mut row = signal[0].clone();
    (row[0], row[9]) = (row[0] + 2.0, row[9] + 2.0);
    assert_eq!(flagged(&pca, &row), [9]);
}

#[test]
fn it_recovers_when_the_subspace_or_one_column_jumps() {
    let ((before, first), (after, second)) =
        (draw(30, &[8.0, 5.0], 0.8, 0.05, 7000, 1), draw(30, &[8.0, 5.0], 0.8, 0.05, 3000, 2));
    let flipped = map(&before[1000..].to_vec(), |_, i, y| if i == 3 { 20.0 - y } else { y });
    // For a while one direction is nearly that column alone. A row that lacks the column then has
    // huge coefficients, which hold a tracker there: PETRELS needs 10 to 22 memories, with a screen
    // or without, and 6 if every row has the column. So only those rows must do it in 15.
    let with_column: Table =
        flipped.iter().filter(|row| !row[3].is_nan()).take(3000).cloned().collect();
    let turned = Mat::from_fn(30, 2, |i, j| first[(i, j)] * if i == 3 { -1.0 } else { 1.0 });
    for builder in builders(30, 2) {
        for (later, truth) in [(&after, &second), (&with_column, &turned), (&flipped, &turned)] {
            let table = spoil(&[&before[..1000], later].concat(), 0.05);
            let pca = fit(builder.clone().robust(true).memory(200.0), &table, 1);
            assert!(largest_angle(&pca, truth) < 0.03, "{} {pca:?}", largest_angle(&pca, truth));
        }
    }
}

#[test]
fn a_row_that_is_wild_as_a_whole_is_set_aside() {
    let (table, truth) = easy(2000);
    let table = map(&table, |k, i, y| if k % 97 == 5 { 1e9 * (i as f64 + y) } else { y });
    for passes in [1, 3] {
        assert!(largest_angle(&fit(robust(12, 2), &table, passes), &truth) < 0.02);
    }
}

#[test]
fn a_plain_model_can_be_made_robust_and_resumes_exactly() {
    let (table, truth) = easy(1500);
    let spoiled = spoil(&table, 0.03);
    let reloaded = |pca: &StreamingPca| -> StreamingPca {
        serde_json::from_str(&serde_json::to_string(pca).unwrap()).unwrap()
    };
    let whole = fit(robust(12, 2), &spoiled, 1);
    for cut in [100, 700] {
        let mut pca = reloaded(&fit(robust(12, 2), &spoiled[..cut], 1));
        feed(&mut pca, &spoiled[cut..], 1);
        assert_eq!(basis(&pca), basis(&whole));

        let mut pca = fit(StreamingPca::builder(12, 2), &table[..cut], 1);
        pca.make_robust().unwrap();
        let mut pca = reloaded(&pca);
        feed(&mut pca, &spoiled[cut..], 1);
        assert!(largest_angle(&pca, &truth) < 0.02);
    }
}
