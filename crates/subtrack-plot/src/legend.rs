//! The legend, placed where it hides no data.

use kuva::render::render::TextAnchor;

use crate::canvas::{Canvas, Point, Rect, shortened, text_width};
use crate::series::Series;
use crate::style::{Color, SMALL_SIZE};

const ROW: f64 = 17.0;
const KEY: f64 = 36.0;
const INSET: f64 = 8.0;

/// The first series of each label.
fn entries(series: &[Series]) -> Vec<(&Series, &str)> {
    let mut entries: Vec<(&Series, &str)> = Vec::new();
    for (series, label) in series.iter().filter_map(|s| Some((s, s.label.as_deref()?))) {
        if entries.iter().all(|(_, listed)| *listed != label) {
            entries.push((series, label));
        }
    }
    entries
}

/// Whether two panels would have the same legend.
pub(crate) fn is_shared(a: &[Series], b: &[Series]) -> bool {
    let (a, b) = (entries(a), entries(b));
    a.len() == b.len() && a.iter().zip(&b).all(|(a, b)| a.1 == b.1 && a.0.looks_like(b.0))
}

/// Draws the legend inside `frame` if there is room clear of `ink`, and otherwise from the height
/// `below` down. Returns the height at which the panel then ends.
pub(crate) fn draw(
    canvas: &mut Canvas,
    series: &[Series],
    frame: Rect,
    ink: Option<&[(Point, Point)]>,
    below: f64,
) -> f64 {
    let entries = entries(series);
    if entries.is_empty() {
        return below;
    }
    let room = frame.width - KEY - 3.0 * INSET;
    let widest = entries.iter().map(|(_, label)| text_width(label, SMALL_SIZE)).fold(0.0, f64::max);
    let width = KEY + widest.min(room) + INSET;
    let height = entries.len() as f64 * ROW + 6.0;

    let (origin, columns, end) = match ink.and_then(|ink| free_place(frame, width, height, ink)) {
        Some(place) => {
            canvas.fill(place, Color::WHITE);
            canvas.outline(place, Color([200; 3]));
            ((place.left, place.top + 3.0), 1, below)
        }
        None => {
            let columns = ((frame.width / width) as usize).clamp(1, entries.len());
            let left = frame.centre().0 - columns as f64 * width / 2.0;
            ((left, below), columns, below + entries.len().div_ceil(columns) as f64 * ROW + 4.0)
        }
    };
    for (index, (series, label)) in entries.iter().enumerate() {
        let x = origin.0 + (index % columns) as f64 * width;
        let y = origin.1 + ((index / columns) as f64 + 0.5) * ROW;
        series.draw_key(canvas, (x + KEY / 2.0, y));
        let label = shortened(label, SMALL_SIZE, room);
        canvas.text((x + KEY, y), &label, SMALL_SIZE, TextAnchor::Start);
    }
    end
}

fn free_place(frame: Rect, width: f64, height: f64, ink: &[(Point, Point)]) -> Option<Rect> {
    const CORNERS_THEN_SIDES: [(f64, f64); 8] =
        [(1., 0.), (1., 1.), (0., 0.), (0., 1.), (1., 0.5), (0.5, 1.), (0.5, 0.), (0., 0.5)];
    let inner = frame.grown(-INSET);
    let down_the_right = (1..20).map(|step| (1.0, f64::from(step) / 20.0));
    let mut places =
        CORNERS_THEN_SIDES.into_iter().chain(down_the_right).map(|(across, down)| Rect {
            left: inner.left + across * (inner.width - width),
            top: inner.top + down * (inner.height - height),
            width,
            height,
        });
    places.find(|place| {
        height <= inner.height && ink.iter().all(|&(a, b)| place.grown(5.0).clip(a, b).is_none())
    })
}
