//! A grid of values in grey, with its colour bar.

use kuva::render::render::TextAnchor;

use crate::Error;
use crate::axis::Axis;
use crate::canvas::{Canvas, Rect};
use crate::series::Frame;
use crate::style::{Color, LABEL_SIZE, SMALL_SIZE};

/// Room to the right of a panel for the colour bar and its labels.
pub(crate) const BAR_ROOM: f64 = 76.0;

/// Values on a grid, from black for the lowest to white for the highest.
#[derive(Clone, Debug)]
pub struct HeatMap {
    x: Vec<f64>,
    y: Vec<f64>,
    values: Vec<f64>,
    shades: Axis,
}

impl HeatMap {
    /// Cells centred on `x` and `y`, which both ascend. The cell at `(x[i], y[j])` has the value
    /// `values[i * y.len() + j]`. `shades` labels the colour bar, and may fix its range.
    pub fn new(x: Vec<f64>, y: Vec<f64>, values: Vec<f64>, shades: Axis) -> Self {
        Self { x, y, values, shades }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let (across, up, count) = (self.x.len(), self.y.len(), self.values.len());
        if count == 0 || across * up != count {
            let problem = format!("a heat map of {across} × {up} cells has {count} values");
            return Err(Error::Invalid(problem));
        }
        match [&self.x, &self.y].into_iter().find(|centres| !centres.is_sorted_by(|a, b| a < b)) {
            Some(centres) => Err(Error::Invalid(format!("cells must ascend, got {centres:?}"))),
            None => Ok(()),
        }
    }

    /// The cells' edges along x and along y.
    pub(crate) fn edges(&self, x_axis: &Axis, y_axis: &Axis) -> [Vec<f64>; 2] {
        [(&self.x, x_axis), (&self.y, y_axis)].map(|(centres, axis)| {
            if axis.is_log() {
                let logs: Vec<f64> = centres.iter().map(|centre| centre.ln()).collect();
                edges(&logs).into_iter().map(f64::exp).collect()
            } else {
                edges(centres)
            }
        })
    }

    pub(crate) fn draw(
        &self,
        canvas: &mut Canvas,
        frame: &Frame,
        [x, y]: &[Vec<f64>; 2],
    ) -> Result<(), Error> {
        let shades = self.shades.scale(self.values.iter().copied(), 0.0)?;
        for (index, &value) in self.values.iter().enumerate().filter(|(_, v)| v.is_finite()) {
            let (i, j) = (index / self.y.len(), index % self.y.len());
            let low = frame.place_inside((x[i], y[j]));
            let high = frame.place_inside((x[i + 1], y[j + 1]));
            // Cells overlap a little, or smoothing would leave seams between them.
            canvas.fill(Rect::spanning(low, high).grown(0.35), grey(shades.share(value)));
        }

        let bar = Rect { left: frame.rect.right() + 12.0, width: 13.0, ..frame.rect };
        const BANDS: u32 = 128;
        for band in 0..BANDS {
            let share = f64::from(band) / f64::from(BANDS);
            let height = bar.height / f64::from(BANDS);
            let top = bar.bottom() - share * bar.height - height;
            canvas.fill(Rect { top, height, ..bar }.grown(0.35), grey(share));
        }
        canvas.outline(bar, Color::BLACK);
        for (share, label) in &shades.ticks {
            let y = bar.bottom() - share * bar.height;
            canvas.line(&[(bar.right(), y), (bar.right() + 3.0, y)], Color::BLACK, 0.9);
            canvas.text((bar.right() + 6.0, y), label, SMALL_SIZE, TextAnchor::Start);
        }
        let beside = (frame.rect.right() + BAR_ROOM - 4.0, bar.centre().1);
        canvas.upright_text(beside, &self.shades.label, LABEL_SIZE, TextAnchor::Middle);
        Ok(())
    }
}

fn grey(share: f64) -> Color {
    Color([(share.clamp(0.0, 1.0) * 255.0).round() as u8; 3])
}

fn edges(centres: &[f64]) -> Vec<f64> {
    let mut edges: Vec<f64> = centres.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let (first, last) = (centres[0], centres[centres.len() - 1]);
    let before = edges.first().map_or(first - 0.5, |edge| 2.0 * first - edge);
    edges.push(edges.last().map_or(last + 0.5, |edge| 2.0 * last - edge));
    edges.insert(0, before);
    edges
}
