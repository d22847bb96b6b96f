use subtrack_linalg::internal::{symmetric_eigen, symmetric_function};
use subtrack_theory::{PhasePlane, mu_thresholds, petrels, petrels_steady_cosines, predict};

use super::*;

fn power(matrix: &Mat<f64>, exponent: f64) -> Mat<f64> {
    symmetric_function(matrix.as_ref(), |value| value.powf(exponent)).unwrap()
}

/// The cosines and the gain's eigenvalues by Theorem 2's (A, K, W) system, as printed.
fn as_printed(signal: &Signal, mu: f64, delta: f64, q0: &Mat<f64>, end: f64) -> Vec<f64> {
    let (d, noise, strengths) = (signal.rank(), signal.sigma().powi(2), signal.strengths());
    let pack = |parts: [Mat<f64>; 3]| -> Vec<f64> {
        (0..3 * d * d).map(|at| parts[at / (d * d)][(at / d % d, at % d)]).collect()
    };
    let unpack = |y: &[f64]| [0, 1, 2].map(|k| Mat::from_fn(d, d, |i, j| y[(k * d + i) * d + j]));
    let sum =
        |a: Mat<f64>, by: f64, b: &Mat<f64>| Mat::from_fn(d, d, |i, j| a[(i, j)] + by * b[(i, j)]);
    let s = Mat::from_fn(d, d, |i, j| strengths[i] * f64::from(i == j));
    let start = pack([scaled_identity(d, 1.0 / delta), q0.clone(), scaled_identity(d, 1.0)]);
    let [a, k, w] = unpack(&runge_kutta(&start, end, 1500, |y| {
        let [a, k, w] = unpack(y);
        let (ai, wi) = (power(&a, -1.0), power(&w, -1.0));
        let inner = sum(multiply(&[&k.transpose().to_owned(), &s, &k]), noise, &w);
        let c = multiply(&[&wi, &inner, &wi]);
        let push = multiply(&[&sum(scaled_identity(d, noise), 1.0, &s), &k, &wi, &ai]);
        pack([
            sum(c.clone(), -mu, &a),
            sum(push, -1.0, &multiply(&[&k, &c, &ai])),
            multiply(&[&scaled_identity(d, noise), &ai, &c, &ai]),
        ])
    }));
    let whitener = power(&w, -0.5);
    let gain = multiply(&[&whitener, &power(&a, -1.0), &whitener]);
    let gains = symmetric_eigen(gain.as_ref()).unwrap().0;
    [cosines_of(multiply(&[&k, &whitener]).as_ref()), gains].concat()
}

#[test]
fn the_bounded_system_is_theorem_2_for_any_start() {
    let signal = signal(&[2.0, 3.0, 1.0], 0.5, 0.8);
    let swapped = matrix([[0.0, -0.4, 0.0], [0.6, 0.0, 0.0], [0.0, 0.0, 0.0]]);
    for q0 in [tilted(), swapped, Mat::full(3, 3, 0.3), Mat::zeros(3, 3)] {
        let limit = petrels(&signal, 2.0, 0.7, q0.as_ref()).unwrap();
        let states = limit.states_at(&[0.0, 1.5]).unwrap();
        let gains = symmetric_eigen(states[1].gain()).unwrap().0;
        let expected = as_printed(&signal, 2.0, 0.7, &q0, 1.5);
        assert_close(&[cosines_of(states[1].overlap()), gains].concat(), &expected, 1e-9);
        assert_close(&limit.cosines_at(&[1.5]).unwrap()[0], &expected[..3], 1e-9);
        assert!(
            (0..9)
                .all(|k| (states[0].overlap()[(k / 3, k % 3)] - q0[(k / 3, k % 3)]).abs() < 1e-14)
        );
    }
}

#[test]
fn a_restart_from_a_state_goes_on_unchanged() {
    let signal = signal(&[3.0, 2.0, 1.0], 0.5, 0.8);
    let whole = petrels(&signal, 2.0, 3.0, tilted().as_ref()).unwrap();
    let half = whole.states_at(&[0.5]).unwrap().remove(0);
    let rest = petrels(&signal, 2.0, 1.0, half.overlap()).unwrap().with_gain(half.gain()).unwrap();
    assert_close(
        &rest.cosines_at(&[0.5]).unwrap()[0],
        &whole.cosines_at(&[1.0]).unwrap()[0],
        1e-10,
    );
}

#[test]
fn directions_that_part_late_go_on_as_the_coupled_system_would() {
    // One direction is kept, one is at the threshold, and one is lost.
    let signal = signal(&[3.0, 1.0, 0.3], 0.5, 1.0);
    let limit = petrels(&signal, 2.0, 1.0, tilted().as_ref()).unwrap();
    let late = limit.states_at(&[400.0]).unwrap().remove(0);
    // Legs this short end before anyone looks for a parting.
    let stepwise = (0..100).fold(limit.states_at(&[0.0]).unwrap().remove(0), |state, _| {
        let leg = petrels(&signal, 2.0, 1.0, state.overlap()).unwrap().with_gain(state.gain());
        leg.unwrap().states_at(&[4.0]).unwrap().remove(0)
    });
    let entries = |q: MatRef<'_, f64>| (0..9).map(|k| q[(k / 3, k % 3)]).collect::<Vec<_>>();
    assert_close(&entries(late.overlap()), &entries(stepwise.overlap()), 1e-8);
    assert_close(&entries(late.gain()), &entries(stepwise.gain()), 1e-8);
}

#[test]
fn figure_3_stays_at_its_steady_state_to_time_1000() {
    let signal = signal(&[5.0, 4.0, 3.0, 2.0], 0.5, 1.0);
    let steady = petrels_steady_cosines(&signal, 5.0).unwrap();
    for q0 in [scaled_identity(4, 0.5), dense(4)] {
        let limit = petrels(&signal, 5.0, 10.0, q0.as_ref()).unwrap();
        for cosines in limit.cosines_at(&[30.0, 255.0, 1000.0]).unwrap() {
            assert_close(&cosines, &steady, 1e-9);
        }
    }
}

#[test]
fn the_steady_state_is_the_root_of_its_quadratic() {
    let signal = signal(&[3.0, 1.5, 0.6], 0.5, 0.7);
    for mu in [0.1, 1.0, 8.0, 60.0, 500.0] {
        let roots = signal.strengths().into_iter().map(|s| {
            let (rho, a) = (s / 0.49, 2.0 * s / 0.49 + 2.0);
            let g = (mu - a + ((a - mu).powi(2) + 8.0 * a * mu).sqrt()) / (2.0 * a);
            ((2.0 * rho - g) / (rho * (2.0 + g))).max(0.0).sqrt()
        });
        let expected: Vec<f64> = roots.collect();
        assert_close(&petrels_steady_cosines(&signal, mu).unwrap(), &expected, 1e-12);
        let late = petrels(&signal, mu, 1.0, tilted().as_ref()).unwrap().cosines_at(&[2000.0]);
        assert_close(&late.unwrap()[0], &expected, 1e-8);
    }
}

#[test]
fn proposition_2_separates_learning_from_forgetting() {
    let signal = signal(&[2.0], 0.5, 1.3);
    let threshold = mu_thresholds(&signal)[0];
    assert_close(&[threshold], &[(4.0 / 1.69 + 0.5_f64).powi(2) - 0.25], 1e-12);
    let late = |mu: f64, time: f64| {
        predict(&signal, &Settings::Petrels { mu, delta: 1.0 }, matrix([[0.5]]).as_ref(), time)
            .unwrap()
    };
    assert!(late(0.99 * threshold, 1e4).cosines()[0] > 0.02);
    assert!(late(1.01 * threshold, 1e4).cosines()[0] < 1e-12);
    // At the threshold itself Q² falls as 1/t.
    let (sooner, later) = (late(threshold, 1e4), late(threshold, 1e6));
    assert_close(&[sooner.cosines()[0] / later.cosines()[0]], &[10.0], 0.01);
    assert_eq!((later.steady_cosines(), later.lost()), (&[0.0][..], &[0][..]));
}

#[test]
fn the_rank_1_equations_need_their_corrections() {
    let (s, noise, mu) = (2.0, 0.36, 2.0);
    let plane = PhasePlane::new(&signal(&[2.0], 0.5, 0.6), mu).unwrap();
    let printed = runge_kutta(&[0.25, 1.0], 40.0, 4000, |y| {
        let (x, g) = (y[0], y[1]);
        let overlap = g * x * (2.0 * s - noise * noise * g - 2.0 * x * (noise + g / 2.0) * s);
        vec![overlap, g * (mu - g * (g * noise + 1.0) * (x * s + noise))]
    });
    assert_close(&printed[..1], &[1.66], 0.005);

    let point = plane.fixed_point();
    assert_close(&point[..1], &[0.8585], 5e-5);
    assert_close(&plane.velocity(point), &[0.0; 2], 1e-14);
    let nullclines = [plane.overlap_nullcline(point[1]), plane.gain_nullcline(point[1])];
    assert_close(&nullclines, &[point[0]; 2], 1e-14);

    let followed = runge_kutta(&[0.25, 1.0], 0.7, 1000, |y| plane.velocity([y[0], y[1]]).to_vec());
    assert_close(&plane.trajectory([0.25, 1.0], &[0.7]).unwrap()[0], &followed, 1e-10);
    let theorem = as_printed(&signal(&[2.0], 0.5, 0.6), mu, 1.0, &matrix([[0.5]]), 0.7);
    assert_close(&[theorem[0].powi(2), theorem[1]], &followed, 1e-10);
}

#[test]
fn the_uninformative_point_turns_stable_at_the_threshold() {
    let (signal, noise) = (signal(&[1.0], 0.5, 0.6), 0.36);
    for share in [0.9, 1.1] {
        let mu = share * mu_thresholds(&signal)[0];
        let plane = PhasePlane::new(&signal, mu).unwrap();
        let [overlap, gain] = plane.trajectory([0.0, 0.1], &[50.0]).unwrap()[0];
        assert_close(&[overlap, noise * gain * (noise * gain + 1.0)], &[0.0, mu], 1e-8);
        let growth = plane.velocity([1e-12, gain])[0] / 1e-12;
        assert_close(&[growth / gain], &[1.0 - noise * noise * gain], 1e-9);
        assert_eq!(growth < 0.0, share > 1.0);
        if share > 1.0 {
            assert_close(&plane.fixed_point(), &[0.0, gain], 1e-8);
        }
    }
}

#[test]
fn stiff_and_large_cases_agree_between_the_coupled_and_the_scalar_equations() {
    let thirty: Vec<f64> = (0..30).map(|i| 1000.0_f64.powf(1.0 - f64::from(i) / 29.0)).collect();
    for (lambda, sigma, mu, delta) in [
        (&[1000.0, 1.0][..], 1.0, 1.0, 1e4),
        (&[1000.0, 1.0], 1.0, 2.0, 1e4),
        (&[1000.0, 1.0], 1.0, 1e4, 1e-4),
        (&[1000.0, 30.0, 1.0], 0.0, 5.0, 1e4),
        (&[1000.0, 30.0, 1.0], 0.7, 0.0, 1e4),
        (&thirty, 1.0, 2.0, 1e4),
    ] {
        let (signal, rank) = (signal(lambda, 0.5, sigma), lambda.len());
        let run = |q0: Mat<f64>| {
            let limit = petrels(&signal, mu, delta, q0.as_ref()).unwrap();
            limit.cosines_at(&[1e-6, 0.1, 3.0, 1e4]).unwrap()
        };
        let mut nudged = scaled_identity(rank, 0.5);
        nudged[(1, 0)] = 1e-13;
        let scalar = run(scaled_identity(rank, 0.5));
        assert_close(&run(nudged).concat(), &scalar.concat(), 1e-8);
        // At the threshold of 2 and without forgetting, the start is never quite forgotten.
        let late = run(dense(rank)).remove(3);
        if mu != 2.0 && mu != 0.0 {
            assert_close(&late, &petrels_steady_cosines(&signal, mu).unwrap(), 1e-8);
        }
    }
}
