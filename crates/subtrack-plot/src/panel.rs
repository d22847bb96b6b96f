//! One pair of axes and what is plotted on it.

use kuva::render::render::TextAnchor;

use crate::axis::Axis;
use crate::canvas::{Canvas, Point, Rect, shortened, text_width, wrapped};
use crate::heat_map::{BAR_ROOM, HeatMap};
use crate::series::{Frame, Series};
use crate::style::{Color, LABEL_SIZE, SMALL_SIZE};
use crate::{Error, legend};

const FRAME_HEIGHT: f64 = 310.0;
const TITLE_LINE: f64 = 18.0;
const LONGEST_TICK_LABEL: f64 = 120.0;

/// A pair of axes with series on them, and a legend of those that have labels.
#[derive(Clone, Debug)]
pub struct Panel {
    x: Axis,
    pub(crate) y: Axis,
    title: String,
    pub(crate) series: Vec<Series>,
    heat_map: Option<HeatMap>,
}

impl Panel {
    /// An empty panel.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, title: String::new(), series: Vec::new(), heat_map: None }
    }

    /// Sets the title. In a figure of several panels it follows the panel's letter.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Adds a series, on top of those before it.
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series.color_or(Color::nth(self.series.len())));
        self
    }

    /// Puts a heat map under the series. The axes then span its cells.
    pub fn heat_map(self, heat_map: HeatMap) -> Self {
        Self { heat_map: Some(heat_map), ..self }
    }

    pub(crate) fn title_lines(&self, letter: &str, width: f64) -> Vec<String> {
        wrapped(&format!("{letter} {}", self.title), LABEL_SIZE, width - 90.0)
    }

    /// Draws the panel with its top left corner at `corner`, and returns where it ends below.
    pub(crate) fn draw(
        &self,
        canvas: &mut Canvas,
        corner: Point,
        width: f64,
        title: &[String],
        has_legend: bool,
    ) -> Result<f64, Error> {
        self.series.iter().try_for_each(Series::check)?;
        self.heat_map.iter().try_for_each(HeatMap::check)?;
        let edges = self.heat_map.as_ref().map(|map| map.edges(&self.x, &self.y));
        let extent = || self.series.iter().flat_map(Series::extent);
        let (x, y) = match &edges {
            Some([x, y]) => {
                (self.x.scale(x.iter().copied(), 0.0)?, self.y.scale(y.iter().copied(), 0.0)?)
            }
            None => (
                self.x.scale(extent().map(|point| point.0), 0.03)?,
                self.y.scale(extent().map(|point| point.1), 0.05)?,
            ),
        };
        let left = corner.0 + 44.0 + widest_label(&y.ticks).max(24.0);
        // The last tick's label may hang over the frame's edge.
        let overhang = x.ticks.last().map_or(0.0, |(_, label)| text_width(label, SMALL_SIZE) / 2.0);
        let room =
            if edges.is_some() { BAR_ROOM + 16.0 } else { (overhang + 3.0).clamp(16.0, 48.0) };
        let right = corner.0 + width - room;
        let top = corner.1 + 10.0 + title.len() as f64 * TITLE_LINE;
        let frame = Frame { rect: Rect::spanning((left, top), (right, top + FRAME_HEIGHT)), x, y };

        for (index, line) in title.iter().enumerate() {
            let y = corner.1 + 2.0 + (index as f64 + 0.5) * TITLE_LINE;
            canvas.text((left, y), line, LABEL_SIZE, TextAnchor::Start);
        }
        match self.heat_map.as_ref().zip(edges.as_ref()) {
            Some((map, edges)) => map.draw(canvas, &frame, edges)?,
            None => draw_grid(canvas, &frame),
        }
        let below = self.draw_axes(canvas, &frame, corner.0);
        let mut ink = Vec::new();
        for series in &self.series {
            series.draw(canvas, &frame, &mut ink);
        }
        let ink = edges.is_none().then_some(ink.as_slice());
        let listed = if has_legend { &self.series[..] } else { &[] };
        Ok(legend::draw(canvas, listed, frame.rect, ink, below))
    }

    fn draw_axes(&self, canvas: &mut Canvas, frame: &Frame, left: f64) -> f64 {
        let rect = frame.rect;
        canvas.outline(rect, Color::BLACK);
        let length = |label: &str| if label.is_empty() { 2.5 } else { 4.5 };
        let short = |label: &str| shortened(label, SMALL_SIZE, LONGEST_TICK_LABEL);
        for (share, label) in &frame.y.ticks {
            let (x, y) = frame.at(0.0, *share);
            canvas.line(&[(x, y), (x - length(label), y)], Color::BLACK, 0.9);
            canvas.text((x - 8.0, y), &short(label), SMALL_SIZE, TextAnchor::End);
        }
        let widest = widest_label(&frame.x.ticks);
        let labelled = frame.x.ticks.iter().filter(|(_, label)| !label.is_empty()).count();
        let crowded = (widest + 4.0) * labelled as f64 > rect.width;
        for (share, label) in &frame.x.ticks {
            let (x, y) = frame.at(*share, 0.0);
            canvas.line(&[(x, y), (x, y + length(label))], Color::BLACK, 0.9);
            if crowded {
                canvas.upright_text((x, y + 8.0), &short(label), SMALL_SIZE, TextAnchor::End);
            } else {
                canvas.text((x, y + 15.0), &short(label), SMALL_SIZE, TextAnchor::Middle);
            }
        }
        let under = rect.bottom() + if crowded { widest + 22.0 } else { 36.0 };
        let x_label = shortened(&self.x.label, LABEL_SIZE, rect.width + 30.0);
        canvas.text((rect.centre().0, under), &x_label, LABEL_SIZE, TextAnchor::Middle);
        let y_label = shortened(&self.y.label, LABEL_SIZE, rect.height + 30.0);
        let beside = (left + 20.0, rect.centre().1);
        canvas.upright_text(beside, &y_label, LABEL_SIZE, TextAnchor::Middle);
        under + 16.0
    }
}

fn widest_label(ticks: &[(f64, String)]) -> f64 {
    let widths = ticks.iter().map(|(_, label)| text_width(label, SMALL_SIZE));
    widths.fold(0.0, f64::max).min(LONGEST_TICK_LABEL)
}

fn draw_grid(canvas: &mut Canvas, frame: &Frame) {
    for (share, _) in frame.x.ticks.iter().filter(|(_, label)| !label.is_empty()) {
        canvas.line(&[frame.at(*share, 0.0), frame.at(*share, 1.0)], Color::GRID, 0.8);
    }
    for (share, _) in frame.y.ticks.iter().filter(|(_, label)| !label.is_empty()) {
        canvas.line(&[frame.at(0.0, *share), frame.at(1.0, *share)], Color::GRID, 0.8);
    }
}
