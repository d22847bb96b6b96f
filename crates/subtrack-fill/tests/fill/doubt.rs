//! The expected error, the intervals and the draws are as sure as they should be.

use crate::*;

fn coverage(filled: &Filled, truth: &[f64], shown: &[f64]) -> f64 {
    mean(
        gaps(shown).map(|cell| {
            f64::from((filled.lower[cell]..=filled.upper[cell]).contains(&truth[cell]))
        }),
    )
}

#[test]
fn intervals_and_the_expected_error_hold_under_heavy_tails() {
    for persistence in [0.0, 0.8] {
        let mut random = Random::new(1);
        let mut truth = random.table(2000, 12, 2, 0.2, persistence);
        truth.iter_mut().for_each(|value| *value += 0.15 * random.normal() * random.normal().abs());
        let shown = random.hide(&truth, 0.15);
        let filler = fit(&shown, 12);
        for level in [0.5, 0.9] {
            let covered =
                coverage(&apply(&filler, &shown, |ask| ask.level = Some(level)), &truth, &shown);
            assert!((covered - level).abs() < 0.03, "{covered} at a level of {level}");
        }
        let (filled, expected) =
            (apply(&filler, &shown, |_| {}).values, filler.expected_error().unwrap());
        let real = mean(gaps(&shown).map(|cell| (filled[cell] - truth[cell]).abs()));
        let told = mean(expected.by_column.iter().flatten().copied());
        assert!((0.95..1.15).contains(&(told / real)), "{told} was expected, and {real} came");
    }
}

#[test]
fn columns_that_never_meet_are_not_filled_from_each_other() {
    let mut random = Random::new(2);
    let row = |random: &mut Random| {
        let (a, b) = (random.normal(), random.normal());
        [a, -a, a, b, b, -b].map(|x| x + 0.05 * random.normal())
    };
    let truth: Vec<f64> = (0..400).flat_map(|_| row(&mut random)).collect();
    let shown: Vec<f64> =
        (0..2400).map(|c| if (c < 1200) == (c % 6 < 3) { truth[c] } else { GAP }).collect();
    let filler = fit(&shown, 6);
    assert_eq!(filler.unlinked_columns(), [[0, 1, 2], [3, 4, 5]]);
    let expected = filler.expected_error().unwrap();
    assert!(expected.error > 0.9 * expected.column_means);
    assert_eq!(expected.unpredictable, [0, 1, 2, 3, 4, 5]);
    let filled = apply(&filler, &shown, |ask| ask.level = Some(0.9));
    assert!(error(&filled.values, &truth, &shown) < 1.1);
    assert!(coverage(&filled, &truth, &shown) > 0.85);
}

#[test]
fn a_column_of_noise_is_named() {
    let mut random = Random::new(3);
    let row = |random: &mut Random| {
        let x = random.normal();
        [x, x, 0.0, -x].map(|x| x + 0.3 * random.normal())
    };
    let truth: Vec<f64> = (0..500).flat_map(|_| row(&mut random)).collect();
    assert_eq!(fit(&random.hide(&truth, 0.1), 4).expected_error().unwrap().unpredictable, [2]);
}

/// The slope of column 0 on column 1, and its variance.
fn slope(values: &[f64]) -> (f64, f64) {
    let rows = || values.chunks(3);
    let [y, x] = [0, 1].map(|k| mean(rows().map(|row| row[k])));
    let spread = mean(rows().map(|row| (row[1] - x).powi(2)));
    let slope = mean(rows().map(|row| (row[1] - x) * (row[0] - y))) / spread;
    let left = mean(rows().map(|row| (row[0] - y - slope * (row[1] - x)).powi(2)));
    (slope, left / spread / (rows().count() - 2) as f64)
}

#[test]
fn rubins_rules_cover_a_slope() {
    use statrs::distribution::{ContinuousCDF, StudentsT};
    let (tables, draws) = (150, 5);
    let covers = |seed: u64| {
        let mut random = Random::new(100 + seed);
        let row = |random: &mut Random| {
            let (x, other) = (random.normal(), random.normal());
            let y = 0.6 * x + 0.4 * other + 0.7 * random.normal();
            // Gaps depend on a column that is seen, which biases the complete rows.
            let share = if other > 0.0 { 0.5 } else { 0.15 };
            [
                if random.chance(share) { GAP } else { y },
                if random.chance(0.25) { GAP } else { x },
                other,
            ]
        };
        let shown: Vec<f64> = (0..150).flat_map(|_| row(&mut random)).collect();
        let filled = apply(&fit(&shown, 3), &shown, |ask| (ask.draws, ask.seed) = (draws, seed));
        let (fits, k): (Vec<_>, _) =
            (filled.draws.iter().map(|draw| slope(draw)).collect(), draws as f64);
        let (estimate, within) =
            (mean(fits.iter().map(|fit| fit.0)), mean(fits.iter().map(|fit| fit.1)));
        let between = (1.0 + 1.0 / k)
            * fits.iter().map(|fit| (fit.0 - estimate).powi(2)).sum::<f64>()
            / (k - 1.0);
        let freedom = ((k - 1.0) * (1.0 + within / between).powi(2)).min(148.0);
        let reach = StudentsT::new(0.0, 1.0, freedom).unwrap().inverse_cdf(0.975)
            * (within + between).sqrt();
        (f64::from((estimate - 0.6).abs() < reach), reach)
    };
    let found: Vec<_> = (0..tables).map(covers).collect();
    let (covered, reach) =
        (mean(found.iter().map(|found| found.0)), mean(found.iter().map(|found| found.1)));
    println!("covered {covered}, reach {reach}");
    assert!(covered >= 0.9, "{covered}");
    // The complete rows alone would give 0.18, and five draws cost a little more.
    assert!(reach < 0.24, "{reach}");
}
