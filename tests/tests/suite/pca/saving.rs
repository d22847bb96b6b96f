//! The state behind the `serde` feature.

use serde_json::{Value, json};
use subtrack_algorithms::{ComplexPca, ComplexSample, Step, c64};

use super::*;

fn reloaded(pca: &StreamingPca) -> StreamingPca {
    serde_json::from_str(&serde_json::to_string(pca).unwrap()).unwrap()
}

#[test]
fn saving_and_resuming_equals_one_pass() {
    let (table, _) = easy(900);
    let varied = builders(12, 2)
        .flat_map(|plain| [plain.clone(), plain.standardize(true).memory(300.0).seed(u64::MAX)]);
    let explicit = [
        StreamingPca::builder(12, 2).algorithm(Algorithm::Oja).step("0.1/(1+t/7)".parse().unwrap()),
        StreamingPca::builder(12, 2)
            .algorithm(Algorithm::Petrels)
            .mu(0.1)
            .delta(0.01)
            .center(false),
    ];
    for builder in varied.chain(explicit) {
        let whole = fit(builder.clone(), &table, 1);
        for cut in [0, 1, 150, 200, 451, 900] {
            let mut pca = reloaded(&fit(builder.clone(), &table[..cut], 1));
            feed(&mut pca, &table[cut..], 1);
            // A tracker is stored as its basis, not as the factors that it works with.
            let tolerance = if pca.algorithm() == Algorithm::Em { 0.0 } else { 1e-11 };
            let (ours, theirs) = (imputed(&pca, &table).concat(), imputed(&whole, &table).concat());
            let gap = ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            assert!(gap <= tolerance, "cut at {cut}: {gap} {pca:?}");
            assert_eq!((pca.samples(), pca.counts()), (whole.samples(), whole.counts()));
        }
    }
}

/// Complete rows share one sum, and a loaded state has a sum for each column.
#[test]
fn resuming_is_exact_on_complete_rows_and_at_the_first_gap() {
    for (n, rank) in [(12, 2), (70, 9)] {
        let lambda: Vec<f64> = (0..rank).map(|j| 20.0 - j as f64).collect();
        let (complete, _) = draw(n, &lambda, 1.0, 0.2, 1500, 1);
        let late = |from: usize, gaps: usize| {
            map(&complete, |k, i, y| if k >= from && (i + k) % n < gaps { f64::NAN } else { y })
        };
        let plain = StreamingPca::builder(n, rank);
        for builder in [plain.clone(), plain.standardize(true).memory(300.0)] {
            for table in [late(1500, 0), late(1000, 1), late(1000, n / 2)] {
                let whole = fit(builder.clone(), &table, 1);
                let mut pca = reloaded(&fit(builder.clone(), &table[..300], 1));
                feed(&mut pca, &table[300..], 1);
                let state = |pca| serde_json::to_string(pca).unwrap();
                assert!(state(&pca) == state(&whole), "{pca:?}");
            }
        }
    }
}

#[test]
fn passes_after_resuming_keep_the_earlier_samples() {
    let (table, _) = easy(3000);
    for cut in [150, 1500] {
        let table = map(&table, |k, _, y| if k < cut { 3.0 * y } else { y });
        let whole = fit(StreamingPca::builder(12, 2), &table, 3);
        let mut pca = reloaded(&fit(StreamingPca::builder(12, 2), &table[..cut], 3));
        feed(&mut pca, &table[cut..], 3);
        let ratio = pca.explained_variance().unwrap()[0] / whole.explained_variance().unwrap()[0];
        assert!((ratio - 1.0).abs() < 0.02, "cut at {cut}: {ratio}");
        assert_eq!(pca.counts(), whole.counts());
    }
}

#[test]
fn counts_go_past_32_bits() {
    let (table, truth) = draw(12, &[6.0, 3.0], 1.0, 0.2, 1000, 1);
    let samples = (1u64 << 32) - 100;
    for builder in builders(12, 2) {
        let mut state = serde_json::to_value(fit(builder, &table, 1)).unwrap();
        for (name, values) in [
            ("samples", json!({ "counts": [samples] })),
            ("filled_samples", json!({ "counts": [samples] })),
            ("updates", json!({ "counts": [samples] })),
            ("counts", json!({ "counts": vec![samples; 12] })),
            ("entries", json!({ "floats": [12.0 * samples as f64] })),
        ] {
            state["arrays"]
                .get_mut(name)
                .into_iter()
                .for_each(|array| array["values"] = values.clone());
        }
        let mut pca: StreamingPca = serde_json::from_value(state).unwrap();
        feed(&mut pca, &table, 2);
        let pca = reloaded(&pca);
        assert_eq!((pca.samples(), pca.counts()[0]), (samples + 1000, samples + 1000));
        assert!(largest_angle(&pca, &truth) < 0.02 && pca.observed_share() == 1.0);
        assert_sound(&pca);
    }
}

#[test]
fn a_damaged_state_is_an_error_that_names_the_array() {
    let (table, _) = easy(250);
    let load = |state: Value| serde_json::from_value::<StreamingPca>(state);
    for (builder, rows) in
        builders(12, 2).map(|builder| (builder, 250)).chain([(StreamingPca::builder(12, 2), 20)])
    {
        let state = serde_json::to_value(fit(builder, &table[..rows], 1)).unwrap();
        for (name, array) in state["arrays"].as_object().unwrap() {
            let with = |key: &str, value: Value| {
                let mut state = state.clone();
                state["arrays"][name][key] = value;
                load(state)
            };
            let mut lacking = state.clone();
            lacking["arrays"].as_object_mut().unwrap().remove(name);
            for result in [
                load(lacking),
                with("shape", json!([7, 7, 7, 7])),
                with("values", json!({ "texts": ["a", "b"] })),
            ] {
                let message = result.unwrap_err().to_string();
                assert!(message.contains(&format!("damaged: `{name}`")), "{message}");
            }
            // Values that pass the checks may give errors later, but never a panic or a NaN.
            let (kind, values) = array["values"].as_object().unwrap().iter().next().unwrap();
            for value in [json!(0), json!(-1), json!(1e300), json!(u64::MAX)] {
                let values = json!({ kind: vec![value; values.as_array().unwrap().len()] });
                if let Ok(mut pca) = with("values", values)
                    && pca.update_block(&table[..40].concat()).is_ok()
                    && let Ok(variances) = pca.explained_variance()
                {
                    assert!(
                        variances.iter().all(|variance| variance.is_finite()),
                        "{name} {pca:?}"
                    );
                }
            }
        }
    }
    let message = load(json!({ "format_version": 2, "arrays": {} })).unwrap_err().to_string();
    assert!(message.contains("version is 2") && message.contains("upgrade"), "{message}");
}

#[test]
fn a_closure_is_not_saved_as_something_else() {
    let pca =
        StreamingPca::builder(3, 1).algorithm(Algorithm::Oja).step(Step::from_fn(|_| 1.0)).build();
    assert!(serde_json::to_string(&pca.unwrap()).unwrap_err().to_string().contains("from_fn"));
}

/// These were written by the release that added their kinds, and must never be written again.
#[test]
fn later_kinds_of_version_1_load_and_resume() {
    let mut robust: StreamingPca =
        serde_json::from_str(include_str!("../../../fixtures/state-v1-robust.json")).unwrap();
    let mut row = robust.mean().unwrap().to_vec();
    row[3] += 1000.0;
    let projection = robust.track(Sample::dense(&row)).unwrap().unwrap();
    assert_eq!((robust.samples(), projection.outliers()[0].column), (251, 3));

    // 300 rows of one source at 0.1 cycles per sensor.
    let mut complex: ComplexPca =
        serde_json::from_str(include_str!("../../../fixtures/state-v1-complex.json")).unwrap();
    let wave = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5].map(|turns| c64::cis(turns * std::f64::consts::TAU));
    complex.update(ComplexSample::dense(&wave)).unwrap();
    assert!(complex.samples() == 301 && (complex.frequencies().unwrap()[0] - 0.1).abs() < 1e-3);
}

/// The fixtures must never be written again.
#[test]
fn states_of_version_1_load_and_resume() {
    // Rows near the line through (1, 2, 3) along (2, 1, −2).
    let cell = |k: usize, i: usize| match (k as f64, (k + i) % 5) {
        (_, 0) => f64::NAN,
        (t, _) => {
            (i + 1) as f64 + [2.0, 1.0, -2.0][i] * t.sin() + 0.05 * (t * t + t * i as f64).sin()
        }
    };
    let table = map(&vec![vec![0.0; 3]; 1000], |k, i, _| cell(k, i));
    let online = Algorithm::ALL[..5].iter().map(|&algorithm| (algorithm.name(), algorithm, 250));
    let later = ["isvd", "grasta"].map(|name| (name, name.parse().unwrap(), 250));
    for (name, algorithm, samples) in online.chain(later).chain([("warm-up", Algorithm::Em, 20)]) {
        let path = format!("{}/fixtures/state-v1-{name}.json", env!("CARGO_MANIFEST_DIR"));
        let mut pca: StreamingPca = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        assert_eq!((pca.algorithm(), pca.samples()), (algorithm, samples as u64));
        for (rows, tolerance) in [(&table[..0], 0.05), (&table[samples..], 0.01)] {
            feed(&mut pca, rows, 1);
            assert!(
                largest_angle(&pca, &Mat::from_fn(3, 1, |i, _| [2.0, 1.0, -2.0][i])) < tolerance
            );
            assert!((pca.mean().unwrap()[1] - 2.0).abs() < tolerance, "{name}");
            assert!(
                (pca.explained_variance().unwrap()[0] / 4.5 - 1.0).abs() < 2.0 * tolerance,
                "{name}"
            );
        }
    }
}
