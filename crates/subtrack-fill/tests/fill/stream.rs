//! Rows that are filled as they come.

use subtrack_fill::StreamFiller;

use crate::*;

fn run(mut stream: StreamFiller, shown: &[f64], columns: usize) -> Vec<f64> {
    let (mut values, work) = (shown.to_vec(), Work::default());
    values.chunks_mut(columns).for_each(|row| drop(stream.fill(row, &work).unwrap()));
    values
}

fn fresh(columns: usize) -> StreamFiller {
    StreamFiller::new(columns, &Options::default(), false).unwrap()
}

#[test]
fn a_stream_learns_and_never_looks_ahead() {
    let mut random = Random::new(1);
    let truth = random.table(600, 8, 2, 0.3, 0.9);
    let shown = random.hide(&truth, 0.2);
    let filled = run(fresh(8), &shown, 8);
    assert_eq!(bits(&run(fresh(8), &shown[..800], 8)), bits(&filled[..800]));
    // The last value would be off by about 0.5, and the noise alone moves by 0.13 a row.
    let error = error(&filled[2400..], &truth[2400..], &shown[2400..]);
    assert!(error < 0.25, "{error}");
}

#[test]
fn a_resumed_stream_is_good_from_its_first_row() {
    let mut random = Random::new(2);
    let truth = random.table(420, 8, 2, 0.1, 0.5);
    let shown = random.hide(&truth, 0.2);
    let stream = StreamFiller::resume(&fit(&shown[..3200], 8), &Options::default(), false).unwrap();
    assert!(error(&run(stream, &shown[3200..], 8), &truth[3200..], &shown[3200..]) < 0.25);
}

#[test]
fn a_stream_follows_a_column_that_starts_late_or_jumps() {
    let mut random = Random::new(3);
    let row = |(row, x): (usize, f64)| {
        [x, if row < 300 { GAP } else { 2.0 * x }, if row < 400 { x } else { 500.0 + x }]
    };
    let truth: Vec<f64> = (0..700).map(|_| random.normal()).enumerate().flat_map(row).collect();
    let shown: Vec<f64> = (0..2100)
        .map(|cell| if cell % 3 > 0 && cell % 7 == 0 { GAP } else { truth[cell] })
        .collect();
    let filled = run(fresh(3), &shown, 3);
    assert!(filled[..900].iter().skip(1).step_by(3).all(|value| value.is_nan()));
    let error = error(&filled[1350..], &truth[1350..], &shown[1350..]);
    assert!(error < 3.0, "{error}");
}
