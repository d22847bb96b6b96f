//! Bounds, wild cells, long gaps, threads, and the stored form.

use subtrack_fill::Error;

use crate::*;

#[test]
fn fills_could_be_true_of_their_columns() {
    let mut random = Random::new(1);
    let row = |random: &mut Random| {
        let x = random.normal();
        let tenths = |value: f64| (10.0 * value).round() / 10.0;
        [
            f64::from(x > 0.0),
            (3.0 + 1.5 * x).round().clamp(1.0, 5.0),
            tenths(70.0 + 30.0 * x).clamp(0.0, 100.0),
            tenths(x),
        ]
    };
    let truth: Vec<f64> = (0..300).flat_map(|_| row(&mut random)).collect();
    let shown = random.hide(&truth, 0.2);
    let mut filler = fit(&shown, 4);
    filler.set_bounds(3, Some(-0.55), None).unwrap();
    let filled =
        apply(&filler, &shown, |ask| (ask.round, ask.level, ask.draws) = (true, Some(0.99), 1));
    for values in [&filled.values, &filled.lower, &filled.upper, &filled.draws[0]] {
        for cell in gaps(&shown) {
            let (low, high, unit) =
                [(0.0, 1.0, 1.0), (1.0, 5.0, 1.0), (0.0, 100.0, 10.0), (-0.55, 9.0, 10.0)]
                    [cell % 4];
            assert!(
                (low..=high).contains(&values[cell]),
                "{} in column {}",
                values[cell],
                cell % 4
            );
            assert_eq!((values[cell] * unit).round() / unit, values[cell]);
        }
    }
    assert_eq!(
        filler.set_bounds(0, Some(2.0), Some(1.0)),
        Err(Error::Bounds { low: 2.0, high: 1.0 })
    );
}

#[test]
fn a_wild_cell_is_named_and_moves_no_fill() {
    for persistence in [0.0, 0.9] {
        let mut random = Random::new(2);
        let truth: Vec<f64> =
            random.table(200, 5, 1, 0.3, persistence).iter().map(|x| 25.0 + 0.3 * x).collect();
        let mut shown = random.hide(&truth, 0.15);
        let mut with = |value: f64| {
            [302, 307, 308].into_iter().for_each(|cell| shown[cell] = value);
            apply(&fit(&shown, 5), &shown, |_| {})
        };
        let blank = with(GAP);
        for value in [-6999.0, 0.0, 2531.0] {
            let filled = with(value);
            let named: Vec<_> =
                filled.wild.iter().map(|wild| (wild.row, wild.column, wild.value)).collect();
            assert_eq!(named, [(60, 2, value), (61, 2, value), (61, 3, value)]);
            assert_eq!(filled.wild[0].expected, blank.values[302]);
            assert!(
                (0..1000).all(
                    |cell| !filled.is_filled[cell] || filled.values[cell] == blank.values[cell]
                )
            );
        }
    }
}

#[test]
fn a_peak_that_its_row_bears_out_is_not_wild() {
    let mut random = Random::new(3);
    let row = |(row, x): (usize, f64)| {
        [1.0, 2.0, -1.0, 0.5].map(|weight| weight * if row == 50 { 60.0 } else { x })
    };
    let truth: Vec<f64> = (0..200).map(|_| random.normal()).enumerate().flat_map(row).collect();
    let mut shown: Vec<f64> = truth.iter().map(|x| x + 0.1 * random.normal()).collect();
    shown[50 * 4] = GAP;
    let filled = apply(&fit(&shown, 4), &shown, |_| {});
    assert_eq!(filled.wild, []);
    assert!((filled.values[50 * 4] - 60.0).abs() < 3.0, "{}", filled.values[50 * 4]);
}

#[test]
fn longer_gaps_are_left_wholly_even_across_windows() {
    let mut shown = Random::new(4).table(9000, 2, 1, 0.3, 0.9);
    let runs = [
        (0..5, true),
        (100..106, false),
        (4093..4099, false),
        (8190..8195, true),
        (8994..9000, false),
    ];
    runs.iter().flat_map(|run| run.0.clone()).for_each(|row| shown[2 * row] = GAP);
    let filled =
        apply(&fit(&shown, 2), &shown, |ask| (ask.max_gap, ask.level) = (Some(5), Some(0.9)));
    for (row, is_short) in
        runs.into_iter().flat_map(|(rows, is_short)| rows.map(move |row| (row, is_short)))
    {
        let found = [
            filled.is_filled[2 * row],
            !filled.values[2 * row].is_nan(),
            !filled.lower[2 * row].is_nan(),
        ];
        assert_eq!(found, [is_short; 3], "row {row}");
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let mut random = Random::new(5);
    let truth = random.table(1200, 40, 3, 0.5, 0.8);
    let shown = random.hide(&truth, 0.2);
    let with = |threads: usize| {
        let (table, work) = (Table::new(&shown, 40).unwrap(), Work::default().threads(threads));
        let mut request = Request::default();
        (request.level, request.draws) = (Some(0.9), 1);
        let filled = Filler::fit(&table, &Options::default(), &work)
            .unwrap()
            .fill(&table, &request, &work)
            .unwrap();
        [&filled.values, &filled.upper, &filled.draws[0]].map(|values| bits(values))
    };
    assert!(with(1) == with(3));
}

#[test]
fn a_stored_model_fills_alike_and_a_damaged_one_is_refused() {
    let mut random = Random::new(6);
    let truth: Vec<f64> = random.table(400, 5, 2, 0.3, 0.8).iter().map(|x| x.abs()).collect();
    let shown = random.hide(&truth, 0.2);
    let filler = fit(&shown, 5);
    let stored = serde_json::to_value(&filler).unwrap();
    let run =
        |filler: &Filler| apply(filler, &shown, |ask| (ask.level, ask.draws) = (Some(0.9), 1));
    assert_eq!(run(&serde_json::from_value(stored.clone()).unwrap()), run(&filler));

    let mut later = stored.clone();
    later["version"] = 2.into();
    assert!(serde_json::from_value::<Filler>(later).unwrap_err().to_string().contains("version 2"));

    fn lists(value: &serde_json::Value, path: String, found: &mut Vec<String>) {
        value
            .as_object()
            .into_iter()
            .flatten()
            .for_each(|(key, inner)| lists(inner, format!("{path}/{key}"), found));
        found.extend(value.as_array().is_some_and(|list| !list.is_empty()).then_some(path));
    }
    let mut paths = Vec::new();
    lists(&stored["model"], "/model".to_owned(), &mut paths);
    assert!(paths.len() > 20);
    for path in paths.iter().filter(|path| !path.ends_with("unpredictable")) {
        let mut damaged = stored.clone();
        damaged.pointer_mut(path).unwrap().as_array_mut().unwrap().pop();
        assert!(serde_json::from_value::<Filler>(damaged).is_err(), "a short {path} was accepted");
    }
}

#[test]
fn the_watcher_can_cancel_at_any_call() {
    let shown = Random::new(7).table(60, 3, 1, 0.3, 0.5);
    let table = Table::new(&shown, 3).unwrap();
    for allowed in [0, 3, 200] {
        let mut calls = 0;
        let work = Work::default().watch(|_| {
            calls += 1;
            calls <= allowed
        });
        assert_eq!(Filler::fit(&table, &Options::default(), &work).err(), Some(Error::Cancelled));
    }
}

#[test]
fn a_column_is_no_percentage_if_its_kin_pass_a_hundred() {
    let mut random = Random::new(9);
    let mut values = Vec::new();
    for row in 0..400 {
        let smog = if row == 7 { 130.0 } else { 30.0 * (0.3 * random.normal()).exp() };
        values.extend([0.0; 3].map(|_| smog + random.normal()));
        values.push(100.0 - (0.3 * smog + 4.0 * random.normal()).abs());
    }
    values[7 * 4] = GAP;
    let ceilings =
        fit(&values, 4).columns().iter().map(|column| column.bounds.1).collect::<Vec<_>>();
    assert_eq!(ceilings, [f64::INFINITY, f64::INFINITY, f64::INFINITY, 100.0]);
}

#[test]
fn a_guessed_ceiling_that_holds_fills_down_is_told() {
    let mut random = Random::new(12);
    let row = |row: usize| {
        let price = 20.0 + 0.4 * row as f64 + 0.1 * random.normal();
        [if price > 95.0 { GAP } else { price }, 7.0 * price + random.normal()]
    };
    let values: Vec<f64> = (0..300).flat_map(row).collect();
    let mut filler = fit(&values, 2);
    assert!(apply(&filler, &values, |_| {}).capped.contains(&0));
    filler.set_bounds(0, None, Some(f64::INFINITY)).unwrap();
    let lifted = apply(&filler, &values, |_| {});
    assert!(lifted.capped.is_empty() && lifted.values[2 * 299] > 125.0);
}

#[test]
fn a_stray_zero_is_wild_and_the_largest_of_a_skewed_column_is_not() {
    let mut random = Random::new(13);
    let row = |_| [random.normal().mul_add(6.0, 55.0), (2.5 * random.normal()).exp()];
    let mut values: Vec<f64> = (0..80).flat_map(row).collect();
    let largest = values.iter().skip(1).step_by(2).fold(0.0, |a: f64, &b| a.max(b));
    (values[20], values[41]) = (0.0, 4.0 * largest);
    let wild = apply(&fit(&values, 2), &values, |_| {}).wild;
    assert_eq!(wild.iter().map(|cell| (cell.row, cell.column)).collect::<Vec<_>>(), [(10, 0)]);
}

#[test]
fn a_table_far_from_the_fitted_one_is_told() {
    let values = Random::new(14).table(200, 3, 1, 0.3, 0.0);
    let (filler, work) = (fit(&values, 3), Work::default());
    let unfamiliar = |shift: f64| {
        let moved: Vec<f64> = values.iter().map(|value| value + shift).collect();
        let table = Table::new(&moved, 3).unwrap();
        let filling = filler.filling(&table, &Request::default(), &work).unwrap();
        let mut told = filling.unfamiliar_columns();
        // A column that no other bears out is told as wild instead.
        let wild: Vec<_> = filling.flat_map(|rows| rows.unwrap().wild).collect();
        told.extend((0..3).filter(|&column| wild.iter().any(|cell| cell.column == column)));
        told.sort_unstable();
        told
    };
    assert_eq!((unfamiliar(0.1), unfamiliar(50.0)), (vec![], vec![0, 1, 2]));
}
