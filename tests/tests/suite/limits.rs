//! The limits against the answers of an independent implementation of the paper's equations.

use serde_json::{Value, from_value};
use subtrack_linalg::internal::singular_values;
use subtrack_theory::{Mat, Signal, Step, first_order, petrels};

#[test]
fn every_reference_answer_is_matched() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../cases/limits.json")).unwrap();
    assert_eq!(cases.len(), 4);
    for case in cases {
        let number = |key: &str| case[key].as_f64().unwrap();
        let list = |key: &str| from_value::<Vec<f64>>(case[key].clone()).unwrap();
        let rows = |value: &Value| from_value::<Vec<Vec<f64>>>(value.clone()).unwrap();
        let check = |name: &str, found: Vec<Vec<f64>>| {
            let (found, expected) = (found.concat(), rows(&case["cosines"][name]).concat());
            assert_eq!(found.len(), expected.len());
            let gap = found.iter().zip(&expected).map(|(a, b)| (a - b).abs());
            assert!(gap.clone().all(|gap| gap < 1e-10), "{name}: {:?}", gap.collect::<Vec<_>>());
        };
        let signal = Signal::new(&list("lambda"), number("alpha"), number("sigma")).unwrap();
        let (q0, times) = (rows(&case["q0"]), list("t"));
        let q0 = Mat::from_fn(q0.len(), q0.len(), |i, j| q0[i][j]);

        for (name, step) in [
            ("constant_step", Step::constant(number("tau"))),
            ("step_tau_over_1_plus_t", Step::inverse_time(number("tau"), 1.0)),
        ] {
            let limit = first_order(&signal, &step.unwrap(), q0.as_ref()).unwrap();
            check(name, limit.cosines_at(&times).unwrap());
            let overlaps = limit.overlaps_at(&times).unwrap();
            check(name, overlaps.iter().map(|q| singular_values(q.as_ref()).unwrap()).collect());
        }
        let limit = petrels(&signal, number("mu"), number("delta"), q0.as_ref()).unwrap();
        check("petrels", limit.cosines_at(&times).unwrap());
    }
}
