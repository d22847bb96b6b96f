//! Follows three moving sources with a line of 32 sensors, of which half are heard at a time.
//!
//! `cargo run --release --example array` draws `results/array.png`.

use anyhow::Result;
use subtrack_algorithms::{Algorithm, ComplexSample, StreamingPca, c64};
use subtrack_model::{draw_snapshot, trial_rng};
use subtrack_plot::{Axis, Color, Figure, Format, Marker, Panel, Series};

const SENSORS: usize = 32;
const SNAPSHOTS: u32 = 6000;

/// The true directions in degrees, lowest first.
fn directions(snapshot: u32) -> [f64; 3] {
    let t = f64::from(snapshot) / f64::from(SNAPSHOTS);
    [-35.0 + 8.0 * (7.0 * t).sin(), 5.0 - 15.0 * t, 15.0 + 30.0 * t]
}

/// The directions that are found after every 150 snapshots.
fn follow() -> Result<Vec<(u32, Vec<f64>)>> {
    let builder = StreamingPca::builder(SENSORS, 3).algorithm(Algorithm::Petrels).memory(40.0);
    let mut pca = builder.build_complex()?;
    let (mut rng, mut row, mut found) = (trial_rng(1, 0), [c64::ZERO; SENSORS], Vec::new());
    for snapshot in 1..=SNAPSHOTS {
        // With sensors half a wavelength apart, a direction θ has the frequency sin(θ)/2.
        let sources = directions(snapshot).map(|degrees| (degrees.to_radians().sin() / 2.0, 1.0));
        draw_snapshot(&mut row, &sources, 0.5, 0.5, &mut rng);
        pca.update(ComplexSample::dense(&row))?;
        if snapshot % 150 == 0 {
            let degrees = pca.frequencies()?.into_iter().map(|f| (2.0 * f).asin().to_degrees());
            found.push((snapshot, degrees.collect()));
        }
    }
    Ok(found)
}

fn main() -> Result<()> {
    let found = follow()?;
    let up = Axis::linear("direction, in degrees").range(-60.0, 75.0);
    let mut panel = Panel::new(Axis::linear("snapshots"), up);
    for source in 0..3 {
        let truth = found.iter().map(|(k, _)| (f64::from(*k), directions(*k)[source]));
        let ours = found.iter().map(|(k, degrees)| (f64::from(*k), degrees[source]));
        panel = panel
            .with(Series::line(truth).color(Color::BLACK).label("sources"))
            .with(Series::markers(ours, Marker::Circle).color(Color::BLUE).label("found"));
    }
    let figure = Figure::new([panel]).title("Three sources on 32 sensors, half of them heard");
    std::fs::create_dir_all("results")?;
    std::fs::write("results/array.png", figure.render(Format::Png)?)?;
    println!("wrote results/array.png");
    Ok(())
}

#[test]
fn every_direction_is_within_a_degree_once_settled() {
    for (snapshot, found) in follow().unwrap().into_iter().filter(|(k, _)| *k >= 500) {
        let mut errors = found.iter().zip(directions(snapshot)).map(|(a, b)| (a - b).abs());
        assert!(errors.all(|error| error < 1.0), "{found:?} at {snapshot}");
    }
}
