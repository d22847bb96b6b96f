//! On data with a known structure, the fit finds that structure.

use subtrack_fill::{Place, Rows, Scale};

use crate::*;

#[test]
fn independent_rows_are_filled_to_near_the_noise() {
    let mut random = Random::new(1);
    let truth = random.table(1500, 20, 3, 0.2, 0.0);
    let shown = random.hide(&truth, 0.2);
    let filler = fit(&shown, 20);
    assert_eq!((filler.is_ordered(), filler.rank()), (false, 3));
    // With the true model, 15 values and three coefficients leave about 0.2 √(1 + 3/11).
    let error = error(&apply(&filler, &shown, |_| {}).values, &truth, &shown);
    assert!(error < 1.05 * 0.2 * (1.0f64 + 3.0 / 11.0).sqrt(), "{error}");
}

#[test]
fn series_are_filled_better_than_their_rows_alone_allow() {
    let mut random = Random::new(2);
    let truth = random.table(1500, 12, 2, 0.5, 0.95);
    let shown = random.hide(&truth, 0.2);
    let filler = fit(&shown, 12);
    assert!(filler.is_ordered());
    // Between two neighbours, the noise keeps √((1 − ρ²)/(1 + ρ²)) of its size: 0.11.
    let error = error(&apply(&filler, &shown, |_| {}).values, &truth, &shown);
    assert!(error < 0.15, "{error}");
}

#[test]
fn products_get_logarithms() {
    let mut random = Random::new(3);
    let truth: Vec<f64> = random.table(800, 8, 2, 0.05, 0.0).iter().map(|x| x.exp()).collect();
    let filler = fit(&random.hide(&truth, 0.2), 8);
    assert!(filler.columns().iter().filter(|column| column.scale == Scale::Log).count() >= 6);
}

#[test]
fn a_cycle_is_found_and_new_rows_may_start_anywhere_in_it() {
    let mut random = Random::new(4);
    let profile = random.table(24, 5, 5, 1.0, 0.0);
    let wander = random.table(1500, 5, 1, 0.3, 0.9);
    let truth: Vec<f64> =
        wander.iter().zip(profile.iter().cycle()).map(|(x, own)| 0.3 * x + own).collect();
    let shown = random.hide(&truth, 0.2);
    let filler = fit(&shown[..5 * 1200], 5);
    assert_eq!(filler.period(), Some(24));
    let (truth, shown) = (&truth[5 * 1207..], &shown[5 * 1207..]);
    let error = error(&apply(&filler, shown, |_| {}).values, truth, shown);
    assert!(error < 0.1, "{error}");
}

#[test]
fn similar_rows_fill_what_no_subspace_can() {
    let mut random = Random::new(5);
    let kinds = random.table(40, 6, 6, 1.0, 0.0);
    let rows = (0..2000).flat_map(|_| &kinds[6 * random.0.random_range(0..40)..][..6]);
    let truth: Vec<f64> = rows.copied().collect();
    let shown = random.hide(&truth, 0.1);
    let filler = fit(&shown, 6);
    assert!(filler.uses_similar_rows());
    let error = error(&apply(&filler, &shown, |_| {}).values, &truth, &shown);
    assert!(error < 0.3, "{error}");
}

#[test]
fn a_table_beyond_the_sample_is_filled_evenly_with_its_rare_column() {
    let mut random = Random::new(6);
    let (rows, columns) = (40_000, 4);
    let truth = random.table(rows, columns, 1, 0.1, 0.9);
    let mut shown = random.hide(&truth, 0.1);
    (0..rows)
        .filter(|row| !(31_000..31_100).contains(row))
        .for_each(|row| shown[row * columns] = GAP);
    let filled = fill(&shown, columns);
    for part in 0..10 {
        let span = part * 16_000..(part + 1) * 16_000;
        let error = error(&filled[span.clone()], &truth[span.clone()], &shown[span]);
        assert!(error < 0.2, "{error} in part {part}");
    }
}

struct Patients<'a>(Table<'a>);

impl Rows for Patients<'_> {
    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn columns(&self) -> usize {
        self.0.columns()
    }

    fn read(&self, first: usize, values: &mut [f64]) -> Result<(), subtrack_fill::Error> {
        self.0.read(first, values)
    }

    fn place(&self, row: usize) -> Place {
        Place { series: row as u64 / 10, step: row as i64 % 10 }
    }
}

#[test]
fn no_value_passes_from_one_series_to_the_next() {
    let mut random = Random::new(7);
    let truth: Vec<f64> = (0..150)
        .flat_map(|_| [10.0 * random.normal(); 10].map(|x| x + 0.1 * random.normal()))
        .collect();
    let shown: Vec<f64> = (0..1500)
        .map(|row| if row % 20 == 0 || row % 20 == 9 { GAP } else { truth[row] })
        .collect();
    let (table, work) = (Patients(Table::new(&shown, 1).unwrap()), Work::default());
    let filler = Filler::fit(&table, &Options::default(), &work).unwrap();
    let error =
        error(&filler.fill(&table, &Request::default(), &work).unwrap().values, &truth, &shown);
    assert!(error < 0.2, "{error}");
}

#[test]
fn a_cycle_seen_a_few_times_leaves_no_step_in_a_smooth_series() {
    let mut random = Random::new(11);
    let wave = |cell: usize| ((cell / 3) as f64 / [7.0, 11.0, 17.0][cell % 3]).sin();
    let truth: Vec<f64> = (0..900).map(|cell| wave(cell) + 0.01 * random.normal()).collect();
    let shown: Vec<f64> = (0..900)
        .map(|cell| if cell / 3 % 7 == 0 && cell > 2 { GAP } else { truth[cell] })
        .collect();
    let mut options = Options::default();
    options.period = Some(88);
    let filler = Filler::fit(&Table::new(&shown, 3).unwrap(), &options, &Work::default()).unwrap();
    let filled = apply(&filler, &shown, |_| {}).values;
    let worst =
        filled.iter().zip(&truth).map(|(fill, value)| (fill - value).abs()).fold(0.0, f64::max);
    assert!(worst < 0.06, "off by {worst}, where the noise is 0.01");
}

#[test]
fn the_period_of_a_noisy_wave_is_exact() {
    for seed in 0..3 {
        let mut random = Random::new(seed);
        let wave =
            |cell: usize| (std::f64::consts::TAU * (cell / 2 + 5 * (cell % 2)) as f64 / 24.0).sin();
        let wander = random.table(500, 2, 1, 1.0, 0.95).into_iter().enumerate();
        let truth: Vec<f64> = wander.map(|(cell, level)| level + 1.5 * wave(cell)).collect();
        let is_out = |cell: usize| (cell / 2 + 31 * (cell % 2)) % 70 < 14;
        let shown: Vec<f64> =
            (0..truth.len()).map(|cell| if is_out(cell) { GAP } else { truth[cell] }).collect();
        assert_eq!(fit(&shown, 2).period(), Some(24), "seed {seed}");
    }
}
