use rand::RngExt;
use subtrack_linalg::Mat;
use subtrack_linalg::internal::{product, signed_unit, symmetric_function};

use super::Factors;
use super::factors::Memory;
use super::small::{identity, view};
use crate::random::{Purpose, stream};
use crate::stats::mean;
use crate::table::{Frame, Place};
use crate::work::Work;

const RANK: usize = 3;

/// Three directions, two of which turn into each other. Q keeps w white.
fn model(columns: usize, is_ordered: bool) -> Factors {
    let loading = |at: usize| if at % 4 < RANK { signed_unit(7, at / 4, at % 4) } else { 0.0 };
    let mut transition = vec![0.0; 16];
    [transition[0], transition[1], transition[4], transition[5]] = [0.8, 0.4, -0.4, 0.8];
    transition[10] = 0.5;
    let mut innovation = identity(4);
    [innovation[0], innovation[5], innovation[10]] = [0.2, 0.2, 0.75];
    let persistence = (0..columns).map(|column| [0.0, 0.6, 0.95][column % 3]).collect();
    Factors {
        rank: RANK,
        loadings: (0..columns * 4).map(loading).collect(),
        spread: vec![0.0; columns * 4],
        prior: vec![1.0; RANK],
        mean: (0..columns).map(|column| 0.3 * signed_unit(8, column, 0)).collect(),
        noise: (0..columns).map(|column| [0.05, 0.2][column % 2]).collect(),
        memory: is_ordered.then_some(Memory { persistence, transition, innovation }),
    }
}

/// A table from the model, and the same with scattered gaps, an outage and two empty rows.
fn tables(model: &Factors, places: &[Place]) -> (Frame, Frame) {
    let mut random = stream(1, Purpose::Draw, 0);
    let whole = model.simulate(places, &mut random).unwrap();
    let shown = whole.map(|row, column, value| {
        let is_out = (column == 2 && (5..17).contains(&row)) || (20..22).contains(&row);
        if is_out || random.random::<f64>() < 0.25 { f64::NAN } else { value }
    });
    (whole, shown)
}

fn one_series(rows: i64) -> Vec<Place> {
    (0..rows).map(|step| Place { series: 0, step }).collect()
}

/// The mean and variance of each gap, from the covariance matrix of all cells.
fn dense_answer(model: &Factors, frame: &Frame) -> Vec<(usize, f64, f64)> {
    let columns = frame.columns;
    let covariance = |a: usize, b: usize| {
        let (later, earlier) = (a.max(b), a.min(b));
        let (row, then, i, j) =
            (later / columns, earlier / columns, later % columns, earlier % columns);
        if row != then && (model.memory.is_none() || frame.distance(then, row).is_infinite()) {
            return 0.0;
        }
        let mut carried = view(model.loading(j), 1).to_owned();
        for memory in model.memory.iter().flat_map(|memory| std::iter::repeat_n(memory, row - then))
        {
            carried = product(view(&memory.transition, 4), carried.as_ref());
        }
        let own = model.noise[i] * model.persistence(i).powi((row - then) as i32);
        (0..4).map(|k| model.loading(i)[k] * carried[(k, 0)]).sum::<f64>()
            + if i == j { own } else { 0.0 }
    };
    let (gaps, seen): (Vec<usize>, Vec<usize>) =
        (0..frame.values.len()).partition(|&c| frame.values[c].is_nan());
    let among = Mat::from_fn(seen.len(), seen.len(), |a, b| covariance(seen[a], seen[b]));
    let between = Mat::from_fn(gaps.len(), seen.len(), |a, b| covariance(gaps[a], seen[b]));
    let weights =
        product(between.as_ref(), symmetric_function(among.as_ref(), f64::recip).unwrap().as_ref());
    let answer = |(a, &gap): (usize, &usize)| {
        let sum = |of: &dyn Fn(usize) -> f64| {
            (0..seen.len()).map(|b| weights[(a, b)] * of(b)).sum::<f64>()
        };
        let pull = sum(&|b| frame.values[seen[b]] - model.mean[seen[b] % columns]);
        (gap, model.mean[gap % columns] + pull, covariance(gap, gap) - sum(&|b| between[(a, b)]))
    };
    gaps.iter().enumerate().map(answer).collect()
}

#[test]
fn rows_in_any_order_get_the_dense_answer() {
    let model = model(7, false);
    let (_, frame) = tables(&model, &one_series(30));
    let ours = model.predict(&frame, &Work::default());
    for (cell, mean, variance) in dense_answer(&model, &frame) {
        assert!((ours.mean[cell] - mean).abs() < 1e-9, "{} for {mean}", ours.mean[cell]);
        assert!((ours.variance[cell] - variance).abs() < 1e-9);
    }
}

#[test]
fn the_smoother_gives_the_dense_mean_and_nearly_its_variance() {
    let model = model(7, true);
    let places: Vec<Place> =
        (0..50).map(|row| Place { series: row / 35, step: row as i64 }).collect();
    let (_, frame) = tables(&model, &places);
    let ours = model.predict(&frame, &Work::default());
    for (cell, mean, variance) in dense_answer(&model, &frame) {
        // Conjugate gradients stop at a few thousandths of a deviation.
        assert!(
            (ours.mean[cell] - mean).abs() < 0.01 * variance.sqrt(),
            "{} for {mean}",
            ours.mean[cell]
        );
        // The variance leaves out the ties across gaps.
        let ratio = (ours.variance[cell] / variance).sqrt();
        assert!((0.75..1.25).contains(&ratio), "cell {cell} has {ratio} times the deviation");
    }
}

#[test]
fn stretches_meet_without_a_seam() {
    let mut model = model(7, true);
    model.memory.as_mut().unwrap().persistence.fill(0.999);
    let (_, frame) = tables(&model, &one_series(700));
    let work = Work::default();
    let (whole, middle) =
        (model.predict(&frame, &work), model.predict(&frame.select(200..500), &work));
    for cell in (330 * 7..370 * 7).filter(|&cell| frame.values[cell].is_nan()) {
        let apart = (whole.mean[cell] - middle.mean[cell - 200 * 7]).abs();
        assert!(apart < 0.1 * whole.variance[cell].sqrt(), "row {} differs by {apart}", cell / 7);
    }
}

#[test]
fn learning_finds_the_model_that_made_the_data() {
    let work = Work::default();
    for is_ordered in [false, true] {
        let truth = model(18, is_ordered);
        let (whole, frame) = tables(&truth, &one_series(3000));
        let mut learned = Factors::start(&frame, if is_ordered { RANK } else { 10 }).unwrap();
        learned.learn(&frame, 60, &work).unwrap();
        if is_ordered {
            learned.add_memory(&frame, 0, &work).unwrap();
            learned.learn(&frame, 20, &work).unwrap();
        }
        let error = |model: &Factors| {
            let fills = model.predict(&frame, &work).mean;
            mean(fills.iter().zip(&whole.values).map(|(fill, value)| (fill - value).powi(2)))
        };
        assert!(
            error(&learned) < 1.02 * error(&truth),
            "{} against {}",
            error(&learned),
            error(&truth)
        );
        for column in 0..18 {
            let (ours, real) = (learned.persistence(column), truth.persistence(column));
            assert!((ours - real).abs() < 0.1, "a persistence of {ours} for {real}");
        }
        let strong = learned.prior.iter().filter(|&&prior| prior > 0.02).count();
        assert_eq!(strong, RANK, "{:?}", learned.prior);
    }
}
