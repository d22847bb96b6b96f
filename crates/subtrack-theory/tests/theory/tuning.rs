use subtrack_theory::{Aim, Error, Method, Start, Tuner, limit};

use super::*;

const N: usize = 10_000;
const METHODS: [Method; 3] = [Method::ConstantStep, Method::Schedule, Method::Petrels];

fn tuner(signal: &Signal, q0: f64) -> Tuner {
    Tuner::new(signal, N, scaled_identity(signal.rank(), q0).as_ref()).unwrap()
}

fn advised_step(tuner: &Tuner, samples: u64) -> Step {
    match tuner.best(&Method::Schedule, samples).unwrap().settings() {
        Settings::FirstOrder { step } => step.clone(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_schedule_follows_the_best_step_at_each_moment() {
    for (lambda, sigma, q0, end) in [(2.0, 1.0, 0.3, 10.0), (1.5, 0.6, 0.01, 400.0)] {
        let (s, noise): (f64, f64) = (0.5 * lambda * lambda, sigma * sigma);
        let best_step = |x: f64| s * (1.0 - x) / (noise * noise + noise * s * x);
        let ideal = runge_kutta(&[q0 * q0], end, 40_000, |y| {
            let (x, tau) = (y[0], best_step(y[0]));
            vec![tau * x * (2.0 * s - tau * noise * noise - s * x * (2.0 + tau * noise))]
        })[0];
        let (tuner, samples) = (tuner(&signal(&[lambda], 0.5, sigma), q0), end as u64 * N as u64);
        let reached = tuner.best(&Method::Schedule, samples).unwrap().cosines()[0].powi(2);
        assert!(reached <= ideal && 1.0 - reached < 1.01 * (1.0 - ideal), "{reached} {ideal}");
        assert_close(&[advised_step(&tuner, samples).at(end) / best_step(ideal)], &[1.0], 0.02);
    }
}

#[test]
fn the_schedule_beats_the_best_constant_by_the_known_margin() {
    let tuner = tuner(&signal(&[2.0], 0.5, 1.0), 0.3);
    let squared = |method| tuner.best(method, 10 * N as u64).unwrap().cosines()[0].powi(2);
    assert_close(
        &[squared(&Method::Schedule), squared(&Method::ConstantStep)],
        &[0.922, 0.872],
        1e-3,
    );
}

#[test]
fn from_chance_the_schedule_is_level_for_a_time_in_ln_n_then_falls_as_one_over_s_t() {
    let (signal, s, fourth) = (signal(&[2.0], 0.5, 1.2), 2.0, 1.2_f64.powi(4));
    let halving_time = |n: usize| {
        let step = advised_step(
            &Tuner::new(&signal, n, Start::Random.overlap(&signal, n).unwrap().as_ref()).unwrap(),
            5000 * n as u64,
        );
        assert_close(&[step.at(0.0) * fourth / s, step.at(5000.0) * s * 5000.0], &[1.0; 2], 0.01);
        (0..).map(|i| f64::from(i) * 0.01).find(|&t| step.at(t) < 0.5 * s / fourth).unwrap()
    };
    let delay = halving_time(100_000_000) - halving_time(10_000);
    assert_close(&[delay / (fourth / (s * s) * 1e4_f64.ln())], &[1.0], 0.02);
}

#[test]
fn no_setting_on_a_grid_beats_the_advice() {
    let grid =
        |count: i32| (0..=count).map(move |i| 1e-3 * 1e5_f64.powf(f64::from(i) / f64::from(count)));
    for (signal, q0, end, aim) in [
        (signal(&[5.0, 4.0, 3.0, 2.0], 0.5, 1.0), scaled_identity(4, 0.5), 3.0, Aim::Worst),
        (signal(&[4.0, 3.0, 1.0], 0.3, 1.4), tilted(), 20.0, Aim::Worst),
        (signal(&[6.0, 1.0], 0.5, 1.2), scaled_identity(2, 0.1), 2.0, Aim::Mean),
        (signal(&[2.0], 0.2, 0.5), scaled_identity(1, 0.95), 0.3, Aim::Worst),
    ] {
        let tuner = Tuner::new(&signal, N, q0.as_ref()).unwrap().with_aim(aim);
        let score = |settings: &Settings| {
            aim.of(&limit(&signal, settings, q0.as_ref(), &[end]).unwrap()[0])
        };
        let [constant, schedule, petrels] = METHODS.map(|method| {
            let advice = tuner.best(&method, (end * N as f64) as u64).unwrap();
            assert_close(&[aim.of(advice.cosines())], &[score(advice.settings())], 1e-12);
            aim.of(advice.cosines())
        });
        assert!(schedule >= constant);
        for tau in grid(200) {
            assert!(score(&stepping(&tau.to_string())) < constant + 1e-4, "tau {tau}");
        }
        for (mu, delta) in grid(20).flat_map(|mu| grid(8).map(move |delta| (mu, delta))) {
            let found = score(&Settings::Petrels { mu, delta });
            assert!(found < petrels + 1e-4, "mu {mu}, delta {delta}: {found} > {petrels}");
        }
    }
}

#[test]
fn without_noise_the_dimension_bounds_the_step() {
    let signal = signal(&[3.0, 2.0], 0.5, 0.0);
    let advice = tuner(&signal, 0.5).best(&Method::Schedule, 100).unwrap();
    assert!(advice.is_capped());
    assert_close(&[advice.settings().load(&signal, N)], &[0.25], 0.003);
}

#[test]
fn the_fewest_samples_and_the_least_alpha_just_suffice() {
    let model = |alpha| signal(&[3.0, 2.0], alpha, 0.8);
    for method in METHODS.iter().chain([&Method::Fixed(stepping("0.1"))]) {
        let worst =
            |alpha, samples| tuner(&model(alpha), 0.4).best(method, samples).unwrap().cosines()[1];
        let tuner = tuner(&model(0.5), 0.4);
        let samples = tuner.fewest_samples(method, 0.95).unwrap().samples();
        assert!(worst(0.5, samples) >= 0.95 && worst(0.5, samples - samples / 200) < 0.95);
        let alpha = tuner.least_alpha(method, 0.95, 2 * samples).unwrap().unwrap();
        assert!(worst(alpha, 2 * samples) >= 0.95 && worst(0.98 * alpha, 2 * samples) < 0.95);
        assert_eq!(tuner.least_alpha(method, 0.95, samples / 10).unwrap(), None);
    }
}

#[test]
fn a_fixed_step_cannot_pass_its_steady_state() {
    let tuner = tuner(&signal(&[2.0], 0.5, 1.0), 0.5);
    match tuner.fewest_samples(&Method::Fixed(stepping("1")), 0.9) {
        Err(Error::Unreachable { reached, .. }) => {
            assert_close(&[reached], &[0.5_f64.sqrt()], 1e-12)
        }
        other => panic!("{other:?}"),
    }
}
