//! Splits a video into its background and what moves, from a third of each frame's pixels.
//!
//! `cargo run --release --example video` makes a clip of 320 × 240, and draws `results/video.png`.
//! For your own, add `-- CLIP.npy WIDTH`: a table with a grey frame in each row, line after line.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rand::RngExt;
use subtrack_algorithms::{Outcome, Petrels, Sample, Screened, Track, Tracker};
use subtrack_io::{ReadOptions, Table};
use subtrack_model::{random_basis, trial_rng};

/// The share of the pixels that is seen, and about how many frames are remembered.
const SEEN: f64 = 1.0 / 3.0;
const MEMORY: f64 = 60.0;

/// A street under changing light, with two discs that cross it.
fn made_frame(time: usize, width: usize, has_movers: bool) -> Vec<f64> {
    let (t, height, mut rng) = (time as f64, width * 3 / 4, trial_rng(1, time as u64));
    let discs = [(0.013 * t % 1.2 - 0.1, 0.62, 0.95), (1.1 - 0.009 * t % 1.2, 0.35, 0.03)];
    let pixel = |k: usize| {
        let (x, y) = ((k % width) as f64 / width as f64, (k / width) as f64 / width as f64);
        let is_window = y < 0.42 && (9.0 * x).fract() > 0.5 && (12.0 * y).fract() > 0.4;
        let scene = if is_window { 0.3 } else { 0.6 - 0.25 * f64::from(y > 0.48) };
        let light = 1.0 + 0.15 * (0.11 * t).sin() + 0.3 * (0.047 * t).sin() * (x - 0.5);
        let mover = discs.iter().find(|disc| has_movers && (x - disc.0).hypot(y - disc.1) < 0.06);
        mover.map_or(scene * light, |disc| disc.2) + rng.random_range(-0.02..0.02)
    };
    (0..width * height).map(pixel).collect()
}

/// Of the last frame: all of it, the pixels that were seen, the background, and the movers.
type Views = [Vec<f64>; 4];

/// Also returns the time that the model took.
fn split(frames: &[Vec<f64>]) -> Result<(Views, Duration)> {
    let first = frames.first().context("the clip has no frame")?;
    let (pixels, energy) = (first.len() as f64, first.iter().map(|grey| grey * grey).sum::<f64>());
    let (mut rng, mut views, mut time) = (trial_rng(2, 0), Views::default(), Duration::ZERO);
    // Two directions hold a scene and its light. The first gain makes one frame move them far.
    let rule = Petrels::new(pixels / MEMORY, 10.0 * pixels / energy, SEEN)?;
    let start = random_basis(first.len(), 2, &mut rng)?;
    let mut tracker = Screened::new(Tracker::new(start.as_ref(), rule)?);
    for frame in frames {
        let hide = |&grey: &f64| if rng.random_bool(SEEN) { grey } else { f64::NAN };
        let seen: Vec<f64> = frame.iter().map(hide).collect();
        let began = Instant::now();
        let (basis, mut movers) = (tracker.basis(), vec![f64::NAN; seen.len()]);
        let Outcome::Used(fit) = tracker.update(Sample::dense(&seen))? else { continue };
        let [a, b] = [fit.coefficients()[0], fit.coefficients()[1]];
        let axes = basis.col_as_slice(0).iter().zip(basis.col_as_slice(1));
        let background = axes.map(|(x, y)| a * x + b * y).collect();
        tracker.outliers().iter().for_each(|wild| movers[wild.column] = wild.value);
        time += began.elapsed();
        views = [frame.clone(), seen, background, movers];
    }
    ensure!(!views[0].is_empty(), "no frame has enough pixels");
    Ok((views, time))
}

/// The views side by side, with blue where there is no value.
fn draw(views: &Views, width: usize, path: &str) -> Result<()> {
    let (white, zoom) = (views[0].iter().copied().fold(0.0, f64::max), (320 / width).max(1));
    let (across, down) = (width * zoom, views[0].len() / width * zoom);
    let colour = |k: usize| {
        let (x, y) = (k % (4 * across), k / (4 * across));
        let grey = views[x / across][y / zoom * width + x % across / zoom];
        if grey.is_nan() { [86, 140, 200] } else { [(255.0 * grey / white) as u8; 3] }
    };
    let mut encoder =
        png::Encoder::new(std::fs::File::create(path)?, 4 * across as u32, down as u32);
    encoder.set_color(png::ColorType::Rgb);
    let bytes: Vec<u8> = (0..4 * across * down).flat_map(colour).collect();
    Ok(encoder.write_header()?.write_image_data(&bytes)?)
}

fn read_clip(path: &str) -> Result<Vec<Vec<f64>>> {
    let (mut reader, mut frames) = (Table::open(path, ReadOptions::default())?.read()?, vec![]);
    while reader.advance()? {
        frames.push(reader.sample().as_dense().context("the frames must be dense")?.to_vec());
    }
    Ok(frames)
}

fn main() -> Result<()> {
    let (frames, width): (Vec<_>, usize) = match &std::env::args().collect::<Vec<_>>()[1..] {
        [] => ((0..600).map(|time| made_frame(time, 320, true)).collect(), 320),
        [path, width] => (read_clip(path)?, width.parse()?),
        _ => anyhow::bail!("expected no argument, or CLIP.npy and WIDTH"),
    };
    let (count, pixels) = (frames.len(), frames.first().map_or(0, Vec::len));
    ensure!(width > 0 && pixels % width == 0, "{pixels} pixels do not make lines of {width}");
    let (views, time) = split(&frames)?;
    std::fs::create_dir_all("results")?;
    draw(&views, width, "results/video.png")?;
    println!("{:.0} frames a second; wrote results/video.png", count as f64 / time.as_secs_f64());
    Ok(())
}

#[test]
fn the_background_is_the_street_without_its_movers() {
    let frames: Vec<_> = (0..300).map(|time| made_frame(time, 64, true)).collect();
    let ([frame, seen, background, movers], _) = split(&frames).unwrap();
    let street = made_frame(299, 64, false);
    let count = |holds: &dyn Fn(usize) -> bool| (0..street.len()).filter(|&k| holds(k)).count();
    assert!(count(&|k| (background[k] - street[k]).abs() > 0.05) < street.len() / 100);
    let is_mover = |k: usize| !seen[k].is_nan() && (frame[k] - street[k]).abs() > 0.1;
    assert!(count(&|k| is_mover(k) == movers[k].is_nan()) < count(&is_mover) / 10);
}
