//! What a panel plots: lines, markers and bars.

use crate::Error;
use crate::axis::Scale;
use crate::canvas::{Canvas, Point, Rect, between, distance};
use crate::style::{Color, Marker};

/// A set of points, and how to draw it.
#[derive(Clone, Debug)]
pub struct Series {
    points: Vec<(f64, f64)>,
    shape: Shape,
    errors: Option<Vec<f64>>,
    color: Option<Color>,
    dashed: bool,
    arrow: bool,
    pub(crate) label: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Line,
    Markers(Marker),
    Bars,
    Band,
}

/// Maps data to the page.
pub(crate) struct Frame {
    pub rect: Rect,
    pub x: Scale,
    pub y: Scale,
}

impl Frame {
    pub fn place(&self, (x, y): (f64, f64)) -> Point {
        self.at(self.x.share(x), self.y.share(y))
    }

    pub fn at(&self, across: f64, up: f64) -> Point {
        (self.rect.left + across * self.rect.width, self.rect.bottom() - up * self.rect.height)
    }

    /// As `place`, but no further than the frame's edge, where a logarithm of zero ends too.
    pub fn place_inside(&self, (x, y): (f64, f64)) -> Point {
        let inside = |share: f64| if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) };
        self.at(inside(self.x.share(x)), inside(self.y.share(y)))
    }
}

impl Series {
    fn new(points: impl IntoIterator<Item = (f64, f64)>, shape: Shape) -> Self {
        let points = points.into_iter().collect();
        Self { points, shape, errors: None, color: None, dashed: false, arrow: false, label: None }
    }

    /// A line through `points`.
    pub fn line(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(points, Shape::Line)
    }

    /// A marker at each point.
    pub fn markers(points: impl IntoIterator<Item = (f64, f64)>, marker: Marker) -> Self {
        Self::new(points, Shape::Markers(marker))
    }

    /// A bar from zero up to each point, for points one unit apart.
    pub fn bars(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(points, Shape::Bars)
    }

    /// A pale strip from `low` to `high` at each `(x, low, high)`, for points one unit apart.
    pub fn band(strips: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        let strip = |(x, low, high): (f64, f64, f64)| ((x, low.midpoint(high)), (high - low) / 2.0);
        let (points, halves): (Vec<_>, Vec<_>) = strips.into_iter().map(strip).unzip();
        Self::new(points, Shape::Band).error_bars(halves)
    }

    /// Names the series in the legend. Of series with one name, the first is listed.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// Sets the colour. By default a panel's series take [`Color::nth`] in turn.
    pub fn color(self, color: Color) -> Self {
        Self { color: Some(color), ..self }
    }

    /// Gives each marker a bar that reaches this far up and down.
    pub fn error_bars(self, half_lengths: impl IntoIterator<Item = f64>) -> Self {
        Self { errors: Some(half_lengths.into_iter().collect()), ..self }
    }

    /// Draws a line in dashes.
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    /// Draws a line as a trajectory: thin, with an arrow that shows its direction.
    pub fn arrow(self) -> Self {
        Self { arrow: true, ..self }
    }

    pub(crate) fn color_or(self, color: Color) -> Self {
        Self { color: self.color.or(Some(color)), ..self }
    }

    pub(crate) fn looks_like(&self, other: &Self) -> bool {
        (self.shape, self.color, self.dashed) == (other.shape, other.color, other.dashed)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match (self.errors.as_ref().map(Vec::len), self.points.len()) {
            (Some(bars), points) if bars != points => {
                Err(Error::Invalid(format!("{bars} error bars were given for {points} points")))
            }
            _ => Ok(()),
        }
    }

    fn error(&self, index: usize) -> f64 {
        self.errors.as_ref().map(|errors| errors[index]).filter(|e| e.is_finite()).unwrap_or(0.0)
    }

    /// Points that the axes must reach.
    pub(crate) fn extent(&self) -> impl Iterator<Item = (f64, f64)> {
        let points = self.points.iter().enumerate();
        points.filter(|(_, (x, y))| x.is_finite() && y.is_finite()).flat_map(|(i, &(x, y))| {
            match self.shape {
                Shape::Bars => [(x - 0.4, 0.0), (x, y), (x + 0.4, y)],
                _ => [(x, y - self.error(i)), (x, y), (x, y + self.error(i))],
            }
        })
    }

    /// Draws the series, and adds to `ink` the strokes that a legend must not cover.
    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: &Frame, ink: &mut Vec<(Point, Point)>) {
        let color = self.color.unwrap_or(Color::BLACK);
        if self.shape == Shape::Line {
            for run in self.visible_runs(frame) {
                self.stroke(canvas, &run, color);
                ink.extend(run.windows(2).map(|pair| (pair[0], pair[1])));
            }
            return;
        }
        for (index, &(x, y)) in self.points.iter().enumerate() {
            let centre = frame.place((x, y));
            if !frame.rect.grown(0.01).contains(centre) {
                continue;
            }
            if let Shape::Markers(marker) = self.shape {
                let error = self.error(index);
                let [low, high] = [y - error, y + error].map(|end| frame.place_inside((x, end)));
                if error > 0.0 {
                    canvas.line(&[low, high], color, 0.8);
                    for (x, y) in [low, high] {
                        canvas.line(&[(x - 2.4, y), (x + 2.4, y)], color, 0.8);
                    }
                }
                canvas.marker(centre, marker, color);
                ink.push((low, high));
            } else if self.shape == Shape::Band {
                let low = frame.place_inside((x - 0.5, y - self.error(index)));
                let high = frame.place_inside((x + 0.5, y + self.error(index)));
                canvas.fill(Rect::spanning(low, high).grown(0.35), color.pale());
                ink.push((low, high));
            } else {
                let foot = frame.place_inside((x - 0.4, 0.0));
                let head = frame.place_inside((x + 0.4, y));
                canvas.fill(Rect::spanning(foot, head), color);
                ink.extend([(foot, head), ((foot.0, head.1), (head.0, foot.1))]);
            }
        }
    }

    /// The unbroken pieces of the line inside the frame.
    fn visible_runs(&self, frame: &Frame) -> Vec<Vec<Point>> {
        let mut runs: Vec<Vec<Point>> = Vec::new();
        let is_finite = |point: Point| point.0.is_finite() && point.1.is_finite();
        for pair in self.points.windows(2) {
            let (from, to) = (frame.place(pair[0]), frame.place(pair[1]));
            let inside = frame.rect.grown(0.01).clip(from, to);
            let Some((from, to)) = inside.filter(|_| is_finite(from) && is_finite(to)) else {
                continue;
            };
            match runs.last_mut() {
                Some(run) if distance(run[run.len() - 1], from) < 1e-6 => run.push(to),
                _ => runs.push(vec![from, to]),
            }
        }
        runs
    }

    fn stroke(&self, canvas: &mut Canvas, run: &[Point], color: Color) {
        let width = if self.arrow { 0.8 } else { 1.5 };
        if self.dashed {
            canvas.dashed_line(run, color, width);
        } else {
            canvas.line(run, color, width);
        }
        if self.arrow {
            arrow_head(canvas, run, color);
        }
    }

    /// Draws the series' sample in a legend.
    pub(crate) fn draw_key(&self, canvas: &mut Canvas, (x, y): Point) {
        let color = self.color.unwrap_or(Color::BLACK);
        match self.shape {
            Shape::Line => self.stroke(canvas, &[(x - 12.0, y), (x + 12.0, y)], color),
            Shape::Markers(marker) => canvas.marker((x, y), marker, color),
            Shape::Bars | Shape::Band => {
                let color = if self.shape == Shape::Band { color.pale() } else { color };
                canvas.fill(Rect::spanning((x - 8.0, y - 5.0), (x + 8.0, y + 5.0)), color);
            }
        }
    }
}

/// Puts the arrow near the start, since trajectories crowd together at their ends.
fn arrow_head(canvas: &mut Canvas, run: &[Point], color: Color) {
    let length: f64 = run.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
    let mut left = (length * 0.6).min(34.0);
    for pair in run.windows(2) {
        let step = distance(pair[0], pair[1]);
        if step > left {
            let (x, y) = between(pair[0], pair[1], left / step);
            let (dx, dy) = ((pair[1].0 - pair[0].0) / step, (pair[1].1 - pair[0].1) / step);
            let barb = |side: f64| (x - 6.0 * dx + side * dy, y - 6.0 * dy - side * dx);
            return canvas.line(&[barb(2.6), (x, y), barb(-2.6)], color, 1.0);
        }
        left -= step;
    }
}
