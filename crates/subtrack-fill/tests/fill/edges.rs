//! Tables at the edge of what can be filled.

use subtrack_fill::{Error, Order};

use crate::*;

#[test]
fn one_column_is_interpolated_if_it_is_a_series() {
    let truth: Vec<f64> = (0..300).map(|row| (f64::from(row) / 9.0).sin()).collect();
    let shown = Random::new(1).hide(&truth, 0.2);
    assert!(error(&fill(&shown, 1), &truth, &shown) < 0.02);
}

#[test]
fn five_rows_are_enough_for_a_plain_relation() {
    let filled = fill(&[1.0, 10.0, 4.0, 40.0, 2.0, GAP, 5.0, 50.0, 3.0, 30.0], 2);
    assert!((filled[5] - 20.0).abs() < 3.0, "{}", filled[5]);
}

#[test]
fn constant_empty_and_duplicate_columns() {
    let mut random = Random::new(2);
    let row = |random: &mut Random| {
        let x = random.normal();
        [0.1, GAP, x, x, random.normal()]
    };
    let mut shown: Vec<f64> = (0..100).flat_map(|_| row(&mut random)).collect();
    [shown[0], shown[2], shown[8]] = [GAP; 3];
    let filled = fill(&shown, 5);
    assert_eq!(filled[0], 0.1);
    assert!(filled.iter().skip(1).step_by(5).all(|value| value.is_nan()));
    assert!(
        (filled[2] - shown[3]).abs() < 0.05 && (filled[8] - shown[7]).abs() < 0.05,
        "{:?}",
        &filled[..10]
    );
}

#[test]
fn exact_low_rank_is_recovered() {
    for persistence in [0.0, 0.9] {
        let mut random = Random::new(3);
        let truth = random.table(300, 20, 3, 0.0, persistence);
        let shown = random.hide(&truth, 0.2);
        let error = error(&fill(&shown, 20), &truth, &shown);
        assert!(error < 1e-3, "{error}");
    }
}

#[test]
fn nineteen_in_twenty_may_be_missing() {
    let mut random = Random::new(4);
    let truth = random.table(1000, 150, 2, 0.1, 0.0);
    let shown = random.hide(&truth, 0.95);
    let error = error(&fill(&shown, 150), &truth, &shown);
    assert!(error < 0.25, "{error}");
}

#[test]
fn offsets_and_units_change_nothing() {
    let mut random = Random::new(5);
    let truth = random.table(300, 6, 2, 0.2, 0.7);
    let shown = random.hide(&truth, 0.2);
    let plain = error(&fill(&shown, 6), &truth, &shown);
    for (offset, unit) in [(1e9, 1.0), (0.0, 1e-12), (0.0, 1e-200), (0.0, 1e140)] {
        let moved: Vec<f64> = shown.iter().map(|value| offset + unit * value).collect();
        let filled = apply(&fit(&moved, 6), &moved, |ask| ask.round = true).values;
        let back: Vec<f64> = filled.iter().map(|value| (value - offset) / unit).collect();
        let ratio = error(&back, &truth, &shown) / plain;
        assert!((ratio - 1.0).abs() < 0.02, "{ratio} at an offset of {offset} in units of {unit}");
    }
}

#[test]
fn a_table_without_gaps_comes_back_and_its_model_fills_others() {
    let mut random = Random::new(6);
    let truth = random.table(400, 8, 2, 0.1, 0.0);
    let filler = fit(&truth[..2400], 8);
    assert!(!apply(&filler, &truth[..2400], |_| {}).is_filled.contains(&true));
    let shown = random.hide(&truth[2400..], 0.2);
    assert!(error(&apply(&filler, &shown, |_| {}).values, &truth[2400..], &shown) < 0.25);
}

#[test]
fn every_tiny_table_gets_values_near_its_own() {
    let mut random = Random::new(7);
    for case in 0..300 {
        let (rows, columns) = (1 + case % 11, 1 + case % 4);
        let shape = [
            |x: f64| x,
            |x: f64| x.round(),
            |x: f64| (2.0 * x).exp(),
            |x: f64| x.max(0.0),
            |_| 3.0,
        ][case % 5];
        let truth: Vec<f64> =
            random.table(rows, columns, 1, 0.3, 0.5).into_iter().map(shape).collect();
        let shown = random.hide(&truth, 0.35);
        let (table, work, mut options) =
            (Table::new(&shown, columns).unwrap(), Work::default(), Options::default());
        options.order = [Order::Auto, Order::Time, Order::None][case % 3];
        let filler = match Filler::fit(&table, &options, &work) {
            Err(Error::NoValues { .. }) if gaps(&shown).count() == shown.len() => continue,
            other => other.unwrap_or_else(|error| panic!("{error} for {shown:?}")),
        };
        let filled = apply(&filler, &shown, |ask| (ask.level, ask.draws) = (Some(0.9), 1));
        let reach = 20.0 * shown.iter().fold(1.0, |reach: f64, value| reach.max(value.abs()));
        for cell in gaps(&shown).filter(|cell| filler.columns()[cell % columns].values > 0) {
            let (low, fill, high) = (filled.lower[cell], filled.values[cell], filled.upper[cell]);
            assert!(
                low <= fill && fill <= high && fill.abs() < reach,
                "{low} {fill} {high} for {shown:?}"
            );
            assert!(filled.draws[0][cell].is_finite());
        }
    }
}

#[test]
fn bad_input_is_named() {
    let refusal = |values: &[f64], change: fn(&mut Options)| {
        let mut options = Options::default();
        change(&mut options);
        Filler::fit(&Table::new(values, 2).unwrap(), &options, &Work::default()).unwrap_err()
    };
    let value = f64::INFINITY;
    assert_eq!(
        refusal(&[1.0, 2.0, 3.0, value], |_| {}),
        Error::TooLarge { row: 1, column: 1, value }
    );
    assert_eq!(refusal(&[GAP; 4], |_| {}), Error::NoValues { rows: 2, columns: 2 });
    assert_eq!(refusal(&[], |_| {}), Error::NoValues { rows: 0, columns: 2 });
    assert_eq!(
        refusal(&[1.0; 20], |options| options.period = Some(6)),
        Error::Period { period: 6, longest: 5 }
    );
}
