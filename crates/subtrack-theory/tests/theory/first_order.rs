use subtrack_theory::{
    first_order, first_order_steady_cosines, limit, predict, tau_thresholds, toy_limit,
};

use super::*;

#[track_caller]
fn assert_closed_form_meets_ode(signal: &Signal, step: &Step, q0: &Mat<f64>, times: &[f64]) {
    let limit = first_order(signal, step, q0.as_ref()).unwrap();
    let closed = limit.cosines_at(times).unwrap();
    for (closed, overlap) in closed.iter().zip(limit.overlaps_at(times).unwrap()) {
        assert_close(closed, &cosines_of(overlap.as_ref()), 1e-8);
    }
}

#[test]
fn closed_form_meets_the_ode_for_every_kind_of_step_and_start() {
    let starts = [
        tilted(),
        scaled_identity(3, 1.0),
        scaled_identity(3, 1e-9),
        Mat::zeros(3, 3),
        Mat::full(3, 3, 0.3),
        matrix([[0.0, 0.0, 0.0], [0.1, 0.4, 0.2], [0.1, 0.0, 0.3]]),
        matrix([[0.1, 0.2, 0.3], [0.2, 0.4, 0.6], [0.3, 0.0, 0.1]]),
    ];
    // The thresholds are 6.6, 0.98 and 3.9.
    let signal = signal(&[2.6, 1.0, 2.0], 0.5, 1.005);
    let wave = Step::from_fn(|t| 1.0 + (t / 3.0).min(20.0).sin());
    let steps = ["0.3", "2", "50", "9/(1+t/0.5)", "0:0,1:8,2:0.2,7:0.5"].map(step);
    for step in steps.iter().chain([&wave]) {
        for q0 in &starts {
            assert_closed_form_meets_ode(&signal, step, q0, &[0.0, 0.01, 1.0, 1.0, 6.0, 300.0]);
        }
    }
}

#[test]
fn closed_form_meets_the_ode_when_stiff() {
    let signal = signal(&[1000.0, 1.0, 0.3], 0.5, 1.2);
    for text in ["0.3", "1/(1+t/10)", "0:2,5:0.01"] {
        assert_closed_form_meets_ode(&signal, &step(text), &tilted(), &[1e-6, 1e-3, 3.0, 1e4]);
    }
}

#[test]
fn the_exponent_in_z_is_negative() {
    let (s, noise, tau, time, q) = (2.0, 0.36_f64, 0.7, 0.8, 0.4_f64);
    let rate = 2.0 * s - tau * noise * noise;
    let cosine = |sign: f64| {
        let z = (2.0 + tau * noise) * s / rate * (1.0 - (sign * tau * rate * time).exp());
        ((-tau * rate * time).exp() / (q * q) + z).powf(-0.5)
    };
    let limit = first_order(&signal(&[2.0], 0.5, 0.6), &step("0.7"), matrix([[q]]).as_ref());
    let by_ode = limit.unwrap().overlaps_at(&[time]).unwrap()[0][(0, 0)];
    assert_close(&[by_ode], &[cosine(-1.0)], 1e-10);
    assert!(cosine(1.0).is_nan(), "as printed, P turns negative");
}

#[test]
fn directions_settle_or_are_lost_one_by_one() {
    let signal = signal(&[3.0, 2.0, 1.0], 0.5, 1.3);
    assert_close(&tau_thresholds(&signal), &[9.0, 4.0, 1.0].map(|x| x / 2.8561), 1e-12);
    for (tau, lost) in [(0.2, &[][..]), (1.0, &[2]), (2.0, &[1, 2]), (1e6, &[0, 1, 2])] {
        let expected = [4.5_f64, 2.0, 0.5]
            .map(|s| ((2.0 * s - tau * 2.8561) / (s * (2.0 + tau * 1.69))).max(0.0).sqrt());
        let late = predict(&signal, &stepping(&tau.to_string()), tilted().as_ref(), 1e9).unwrap();
        assert_close(late.cosines(), &expected, 1e-12);
        assert_close(late.steady_cosines(), &expected, 1e-12);
        assert_close(&first_order_steady_cosines(&signal, tau).unwrap(), &expected, 1e-12);
        assert_eq!(late.lost(), lost);
    }
}

#[test]
fn at_the_threshold_the_overlap_fades_as_a_power() {
    // In floats, 2 · 0.1 · 3² is a little above 1.8.
    let at = predict(&signal(&[3.0], 0.1, 1.0), &stepping("1.8"), matrix([[0.5]]).as_ref(), 1e4);
    let at = at.unwrap();
    assert_close(at.cosines(), &[(4.0 + 1.8 * 3.8 * 0.9 * 1e4_f64).powf(-0.5)], 1e-12);
    assert_eq!((at.steady_cosines(), at.lost()), (&[0.0][..], &[0][..]));
}

#[test]
fn without_noise_the_overlap_grows_logistically() {
    let signal = signal(&[2.0], 0.5, 0.0);
    let found = predict(&signal, &stepping("0.7"), matrix([[0.5]]).as_ref(), 1.0).unwrap();
    assert_close(found.cosines(), &[(1.0 + 3.0 * (-2.8_f64).exp()).powf(-0.5)], 1e-14);
    assert_eq!((found.steady_cosines(), found.thresholds()), (&[1.0][..], &[f64::INFINITY][..]));
}

#[test]
fn a_singular_start_ends_on_the_strongest_directions_it_touches() {
    let signal = signal(&[2.0, 3.0, 4.0], 0.5, 0.9);
    let q0 = matrix([[0.1, 0.2, 0.3], [0.2, 0.4, 0.6], [0.0, 0.0, 0.0]]);
    for settings in [stepping("0.5"), Settings::Petrels { mu: 2.0, delta: 1.0 }] {
        let late = predict(&signal, &settings, q0.as_ref(), 1e4).unwrap();
        let alone = predict(&super::signal(&[3.0], 0.5, 0.9), &settings, dense(1).as_ref(), 0.0);
        assert_close(late.cosines(), &[alone.unwrap().steady_cosines()[0], 0.0, 0.0], 1e-9);
        assert_close(late.cosines(), late.steady_cosines(), 1e-9);
        assert_eq!(late.absent(), [0, 2]);
    }
}

#[test]
fn a_schedule_settles_by_its_last_step() {
    let signal = signal(&[3.0, 2.0, 1.0], 0.5, 0.8);
    for text in ["0:9,2:0.5", "0:1,2:0", "4/(1+t/2)"] {
        let late = predict(&signal, &stepping(text), tilted().as_ref(), 1e10).unwrap();
        assert_close(late.cosines(), late.steady_cosines(), 1e-8);
        assert!(late.lost().is_empty());
    }
}

#[test]
fn only_the_ratio_of_strength_to_noise_matters() {
    let run = |lambda: [f64; 3], alpha, scale: f64| {
        let signal = signal(&lambda.map(|x| x * scale), alpha, 0.7 * scale);
        let unit = scale.powi(-2);
        let step = Step::inverse_time(unit, 2.0).unwrap();
        [Settings::FirstOrder { step }, Settings::Petrels { mu: 2.0, delta: 3.0 * unit }]
            .map(|settings| limit(&signal, &settings, tilted().as_ref(), &[1.5]).unwrap().concat())
            .concat()
    };
    let expected = run([3.0, 2.0, 1.0], 1.0, 1.0);
    assert_close(&run([6.0, 4.0, 2.0], 0.25, 1.0), &expected, 1e-10);
    assert_close(&run([3.0, 2.0, 1.0], 1.0, 1e-9), &expected, 1e-10);
    assert_close(&run([3.0, 2.0, 1.0], 1.0, 1e9), &expected, 1e-10);
}

#[test]
fn the_toy_limit_solves_its_ode() {
    let solved = runge_kutta(&[0.8], 2.0, 1000, |q| vec![-1.5 * q[0]]);
    assert_close(&[toy_limit(1.5, 0.8, 2.0)], &solved, 1e-12);
}
