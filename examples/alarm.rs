//! Finds a faulty thermometer among 30, although its readings stay in their usual range.
//!
//! `cargo run --release --example alarm` draws `results/alarm.png`.

use std::f64::consts::TAU;
use std::ops::Range;

use anyhow::Result;
use rand::RngExt;
use rand_distr::StandardNormal;
use subtrack_algorithms::{Sample, StreamingPca, Surprise};
use subtrack_model::trial_rng;
use subtrack_plot::{Axis, Color, Figure, Format, Marker, Panel, Series};

const HOURS: u32 = 1000;
/// This sensor reads 2 °C too high during these hours.
const FAULTY: usize = 17;
const FAULT: Range<u32> = 700..724;
/// One false alarm in so many hours is acceptable.
const THRESHOLD: f64 = 1e-5;

/// For each hour, the faulty sensor's reading and how unusual the network's readings were.
fn watch() -> Result<Vec<(u32, f64, Surprise)>> {
    // A robust model does not learn the fault.
    let mut pca = StreamingPca::builder(30, 2).robust(true).build()?;
    let (mut rng, mut weather, mut log) = (trial_rng(1, 0), 0.0, Vec::new());
    for hour in 0..HOURS {
        weather = 0.98 * weather + 0.5 * rng.sample::<f64, _>(StandardNormal);
        let sun = 4.0 * (TAU * f64::from(hour) / 24.0).sin();
        let mut row: [f64; 30] = std::array::from_fn(|sensor| {
            let (shade, shelter) = ((sensor as f64).sin(), (sensor as f64).cos());
            let noise = 0.2 * rng.sample::<f64, _>(StandardNormal);
            let reading =
                15.0 + sun * (1.0 + 0.5 * shade) + weather * (1.0 + 0.3 * shelter) + noise;
            // Three readings in ten are lost on the way.
            if rng.random_bool(0.3) { f64::NAN } else { reading }
        });
        row[FAULTY] += if FAULT.contains(&hour) { 2.0 } else { 0.0 };
        if let Some((_, Some(surprise))) = pca.track_surprise(Sample::dense(&row))? {
            log.push((hour, row[FAULTY], surprise));
        }
    }
    Ok(log)
}

fn main() -> Result<()> {
    let log = watch()?;
    let alarms: Vec<_> = log.iter().filter(|(.., surprise)| surprise.chance < THRESHOLD).collect();
    for (hour, _, Surprise { chance, blame, .. }) in &alarms {
        println!("hour {hour}: a chance of {chance:.0e}, because of sensor {blame}");
    }
    let shown = || log.iter().filter(|(hour, ..)| (550..850).contains(hour));
    let reading = |(hour, reading, _): &(u32, f64, Surprise)| (f64::from(*hour), *reading);
    let chance = |(hour, _, s): &(u32, f64, Surprise)| (f64::from(*hour), s.chance.max(1e-20));
    let hours = || Axis::linear("hour").range(550.0, 850.0);
    let readings = Panel::new(hours(), Axis::linear(format!("sensor {FAULTY}, in °C")))
        .with(Series::line(shown().map(reading).filter(|(_, y)| !y.is_nan())).color(Color::BLUE))
        .with(Series::markers(alarms.iter().copied().map(reading), Marker::Dot).color(Color::RED));
    let threshold = Series::line([(550.0, THRESHOLD), (850.0, THRESHOLD)]).dashed();
    let chances = Panel::new(hours(), Axis::log("chance"))
        .with(Series::markers(shown().map(chance), Marker::Dot).color(Color::BLUE))
        .with(Series::markers(alarms.iter().copied().map(chance), Marker::Dot).color(Color::RED))
        .with(threshold.color(Color::GREY));
    let figure =
        Figure::new([readings, chances]).title("One of 30 thermometers is 2 °C off for a day");
    std::fs::create_dir_all("results")?;
    std::fs::write("results/alarm.png", figure.render(Format::Png)?)?;
    println!("wrote results/alarm.png");
    Ok(())
}

#[test]
fn the_alarms_are_the_faulty_readings() {
    for (hour, reading, surprise) in watch().unwrap() {
        let is_faulty = FAULT.contains(&hour) && !reading.is_nan();
        assert_eq!(surprise.chance < THRESHOLD, is_faulty, "hour {hour}: {surprise:?}");
        assert!(!is_faulty || surprise.blame == FAULTY);
    }
}
