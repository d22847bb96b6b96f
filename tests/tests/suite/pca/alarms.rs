//! The chance of a residual, and the column to blame.

use super::*;

/// The share of the `chances` below 0.01, in percent.
fn alarms(chances: impl Iterator<Item = f64>) -> f64 {
    let chances: Vec<f64> = chances.collect();
    100.0 * chances.iter().filter(|chance| **chance < 0.01).count() as f64 / chances.len() as f64
}

#[test]
fn one_row_in_a_hundred_falls_below_one_percent_whatever_its_gaps() {
    for (n, is_uneven) in [(12, false), (60, false), (60, true), (300, false)] {
        // With 20,000 rows of a kind, chance moves the share by 0.07.
        let (table, _) = draw(n, &[8.0, 5.0, 3.0], 1.0, 0.5, 40_000, 1);
        let (noise, _) = draw(n, &[1e-9], 1.0, 1.0, 40_000, 2);
        let table = map(&table, |k, i, y| y + f64::from(is_uneven && i % 4 == 0) * noise[k][i]);
        let (few, many) = (hide(&table, 0.1), hide(&table, 0.8));
        let table = map(&table, |k, i, _| [&few, &many][k % 2][k][i]);
        let pca = fit(StreamingPca::builder(n, 3), &table, 3);
        let mut live = StreamingPca::builder(n, 3).build().unwrap();
        let tracked: Vec<_> = table
            .iter()
            .map(|row| live.track_surprise(Sample::dense(row)).unwrap().and_then(|answer| answer.1))
            .collect();
        for kind in 0..2 {
            let rows = table.iter().skip(kind).step_by(2);
            let fitted = alarms(
                rows.filter_map(|row| pca.surprise(Sample::dense(row)).unwrap()).map(|s| s.chance),
            );
            let live = alarms(tracked.iter().skip(kind).step_by(2).flatten().map(|s| s.chance));
            println!("n = {n}, uneven {is_uneven}, kind {kind}: {fitted:.2} and {live:.2}");
            let allowed = 0.7..1.3;
            assert!(
                allowed.contains(&fitted) && allowed.contains(&live),
                "n = {n}: {fitted}, {live}"
            );
        }
    }
}

#[test]
fn a_spike_is_blamed_on_its_column_even_behind_the_screen() {
    let (table, _) = draw(12, &[6.0, 3.0], 1.0, 0.2, 1000, 1);
    for is_robust in [false, true] {
        let pca = fit(StreamingPca::builder(12, 2).robust(is_robust), &table, 3);
        for column in 0..12 {
            let mut row = table[column].clone();
            row[column] += 3.0;
            let surprise = pca.surprise(Sample::dense(&row)).unwrap().unwrap();
            assert!(surprise.blame == column && surprise.chance < 1e-9, "{surprise:?}");
        }
        assert_eq!(pca.surprise(Sample::sparse(&[], &[])).unwrap(), None);
    }
}
