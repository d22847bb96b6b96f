//! Live, long and very wide streams.

use super::*;

#[test]
fn live_scores_do_not_jump_when_components_swap() {
    // The second direction overtakes the first halfway.
    let (first, _) = draw(12, &[6.0, 3.0], 0.8, 0.2, 1500, 1);
    let (second, _) = draw(12, &[3.0, 6.0], 0.8, 0.2, 1500, 1);
    let probe = draw(12, &[6.0, 6.0], 1.0, 0.0, 1, 1).0.remove(0);
    for builder in builders(12, 2) {
        let mut pca = builder.memory(300.0).build().unwrap();
        let ask = |pca: &StreamingPca| pca.clone().track(Sample::dense(&probe)).unwrap();
        let mut before: Option<f64> = None;
        for (k, row) in first.iter().chain(&second).enumerate() {
            assert_eq!(pca.track(Sample::dense(row)).unwrap().is_some(), k >= 3);
            if k >= 30 && (k < 260 || k % 4 == 0) {
                let now = ask(&pca).unwrap();
                let bearing = now.scores()[1].atan2(now.scores()[0]);
                let turned =
                    before.replace(bearing).map_or(0.0, |before| (bearing - before).cos().acos());
                assert!(turned < 0.2, "row {k}: {turned} {pca:?}");
            }
        }
        // They have followed the components all the same, up to sign.
        let (live, settled) = (ask(&pca).unwrap(), pca.transform(Sample::dense(&probe)).unwrap());
        let length = settled.scores()[0].hypot(settled.scores()[1]);
        assert!((0..2).all(|j| (live.scores()[j].abs() - settled.scores()[j].abs()).abs() < 0.15 * length));
    }
}

#[test]
fn tracking_fills_rows_and_learns_what_updating_would() {
    let (whole, _) = draw(12, &[6.0, 3.0], 1.0, 0.2, 1000, 2);
    let shown = hide(&whole, 0.2);
    for builder in builders(12, 2) {
        let (mut pca, mut filled) = (builder.clone().build().unwrap(), shown.clone());
        filled.iter_mut().for_each(|row| drop(pca.track_impute(row).unwrap()));
        assert_eq!(basis(&pca), basis(&fit(builder, &shown, 1)));
        let later = |table: &Table| table[50..].to_vec();
        let error = hidden_error(&later(&whole), &later(&shown), &later(&filled));
        assert!(error < 0.3, "{error} {pca:?}");
    }
}

#[test]
fn with_a_memory_it_recovers_from_each_upset() {
    // Squares of 1e24 take 55 memories to fade, and the variances that follow them as long again.
    let (before, old) = draw(8, &[6.0, 3.0], 0.8, 0.2, 8000, 3);
    let (after, new) = draw(8, &[6.0, 3.0], 0.8, 0.2, 8000, 4);
    let first = |rows: usize| before[..rows].to_vec();
    let upsets = [
        ("empty", vec![vec![f64::NAN; 8]; 1000]),
        ("zeros", vec![vec![0.0; 8]; 40_000]),
        ("absence", map(&before, |_, i, y| if i == 0 { f64::NAN } else { y })),
        ("an outlier", map(&first(1), |_, _, _| 1e12)),
        ("wild rows", map(&first(30), |_, _, y| 1e12 * y)),
        ("wild cells", map(&first(30), |_, i, y| if i == 1 { 1e12 } else { y })),
        ("a new mean", map(&first(300), |_, _, y| y + 1e9)),
    ];
    for builder in builders(8, 2).flat_map(|builder| [builder.clone(), builder.standardize(true)]) {
        let mut pca = fit(builder.memory(60.0), &first(500), 1);
        for (k, (name, upset)) in upsets.iter().enumerate() {
            feed(&mut pca, upset, 1);
            assert_sound(&pca);
            let (rows, truth) = if k % 2 == 0 { (&after, &new) } else { (&before, &old) };
            feed(&mut pca, rows, 1);
            assert_sound(&pca);
            let truth = Mat::from_fn(8, 2, |i, j| truth[(i, j)] / pca.scale().unwrap()[i]);
            let angle = largest_angle(&pca, &truth);
            assert!(angle < 0.15, "after {name}: {angle} {pca:?}");
        }
    }
}

#[test]
fn a_million_columns_are_taken_sparse() {
    // One column in 5000 is ever observed.
    let (table, truth) = draw(200, &[20.0], 0.1, 0.3, 3000, 5);
    let mut pca = StreamingPca::builder(1_000_000, 1).build().unwrap();
    for row in &table {
        let (indices, values): (Vec<_>, Vec<_>) =
            Sample::dense(row).entries().map(|(i, y)| (5000 * i, y)).unzip();
        pca.update(Sample::sparse(&indices, &values)).unwrap();
    }
    let components = pca.components().unwrap();
    let cosine: f64 = (0..200).map(|i| components[(0, 5000 * i)] * truth[(i, 0)]).sum();
    assert!(cosine.abs() > 0.99, "{cosine}");
}
