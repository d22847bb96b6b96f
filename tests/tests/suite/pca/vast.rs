//! Tables of so many columns that the estimator takes short cuts.

use super::*;

const COLUMNS: usize = 70_000;

/// The same few columns, as the whole table and scattered over a vast one.
#[test]
fn empty_columns_change_no_answer() {
    let (table, _) = draw(40, &[9.0, 5.0], 0.6, 0.3, 150, 1);
    let narrow = fit(StreamingPca::builder(40, 2), &table, 1);
    let mut vast = StreamingPca::builder(COLUMNS, 2).build().unwrap();
    for row in &table {
        let entries = Sample::dense(row).entries().map(|(i, value)| (1700 * i + 3, value));
        let (indices, values): (Vec<_>, Vec<_>) = entries.unzip();
        vast.update(Sample::sparse(&indices, &values)).unwrap();
    }
    let (theirs, ours) = (narrow.components().unwrap(), vast.components().unwrap());
    for i in 0..40 {
        assert!((0..2).all(|j| (theirs[(j, i)] - ours[(j, 1700 * i + 3)]).abs() < 1e-10));
        assert!((narrow.mean().unwrap()[i] - vast.mean().unwrap()[1700 * i + 3]).abs() < 1e-10);
    }
    assert!(
        (narrow.noise_variance().unwrap() / vast.noise_variance().unwrap() - 1.0).abs() < 1e-10
    );
}

/// Most columns have one or two values, and a hundred have hundreds.
#[test]
fn repeated_passes_learn_the_common_columns_beside_the_rare_ones() {
    let loading = |i: usize| (i as f64).sin() + 2.0;
    let mut pca = StreamingPca::builder(COLUMNS, 1).build().unwrap();
    for pass in 0..3 {
        if pass > 0 {
            pca.repeat_pass().unwrap();
        }
        for k in 0..3000 {
            let common = (0..100).filter(|i| (i * 7 + k) % 3 == 0 || (i + k) % 5 == 0);
            let rare = (0..30).map(|j| 100 + (30 * k + j) % (COLUMNS - 100));
            let indices: Vec<usize> = common.chain(rare).collect();
            let values: Vec<f64> = indices.iter().map(|&i| loading(i) * (k as f64).cos()).collect();
            pca.update(Sample::sparse(&indices, &values)).unwrap();
        }
    }
    let (columns, mut values): (Vec<usize>, _) = ((50..100).collect(), [0.0; 50]);
    let shown: Vec<usize> = (0..50).collect();
    let row: Vec<f64> = shown.iter().map(|&i| loading(i)).collect();
    pca.impute_at(Sample::sparse(&shown, &row), &columns, &mut values).unwrap();
    for (&i, value) in columns.iter().zip(values) {
        assert!((value / loading(i) - 1.0).abs() < 0.05, "column {i}: {value}");
    }
}
