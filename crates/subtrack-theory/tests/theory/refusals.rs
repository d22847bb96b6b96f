use subtrack_theory::{Error, Method, PhasePlane, Tuner, first_order, limit};

use super::*;

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn bad_input_is_named() {
    let (one, half) = (signal(&[2.0], 0.5, 1.0), matrix([[0.5]]));
    for settings in [stepping("1"), stepping("1/(1+t)"), Settings::Petrels { mu: 1.0, delta: 1.0 }]
    {
        let from = |q0: Mat<f64>| limit(&one, &settings, q0.as_ref(), &[1.0]);
        assert_refused(from(tilted()), "q0 must be 1 × 1, got 3 × 3");
        assert_refused(from(matrix([[1.5]])), "at most 1, got 1.5");
        assert_refused(from(matrix([[f64::NAN]])), "got NaN");
        for times in [[2.0, 1.0], [-1.0, 1.0], [1.0, f64::NAN], [1.0, f64::INFINITY]] {
            assert_refused(limit(&one, &settings, half.as_ref(), &times), "each time must be");
        }
        let huge = signal(&[1e80], 0.5, 1.0);
        assert_refused(limit(&huge, &settings, half.as_ref(), &[1.0]), "got 1e80");
    }
    let run = |settings| limit(&one, &settings, half.as_ref(), &[2.0]);
    assert_refused(run(Settings::Petrels { mu: -1.0, delta: 1.0 }), "mu must be");
    assert_refused(run(Settings::Petrels { mu: 1.0, delta: 0.0 }), "delta must be");
    assert_refused(run(Settings::Petrels { mu: 1.0, delta: 1e300 }), "could not be solved");
    assert_refused(run(stepping("1e300")), "could not be solved");
    let falling = first_order(&one, &Step::from_fn(|t| 1.0 - t), half.as_ref()).unwrap();
    assert_refused(falling.cosines_at(&[2.0]), "tau must be finite and at least 0");
    assert_refused(falling.overlaps_at(&[2.0]), "tau must be finite and at least 0");

    let two = signal(&[2.0, 1.0], 0.5, 1.0);
    assert_refused(PhasePlane::new(&two, 1.0), "must be 1, got 2");
    assert_refused(Tuner::new(&two, 1, dense(2).as_ref()), "dimension 1, got 2");
    assert_refused(Tuner::new(&two, 9, Mat::full(2, 2, 0.3).as_ref()), "direction 2");
    let tuner = Tuner::new(&one, 100, half.as_ref()).unwrap();
    assert_refused(tuner.best(&Method::Petrels, 0), "samples must be at least 1");
    assert_refused(tuner.fewest_samples(&Method::Petrels, 1.0), "below 1");
}
