//! Drawing in page coordinates, on a scene that kuva turns into SVG or PNG.

use kuva::render::color::Color as Paint;
use kuva::render::render::{Primitive, Scene, TextAnchor};

use crate::style::{Color, Marker};

/// A place on the page: x to the right, y downwards.
pub(crate) type Point = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn spanning(a: Point, b: Point) -> Self {
        let (width, height) = ((a.0 - b.0).abs(), (a.1 - b.1).abs());
        Self { left: a.0.min(b.0), top: a.1.min(b.1), width, height }
    }

    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    pub fn centre(self) -> Point {
        (self.left + self.width / 2.0, self.top + self.height / 2.0)
    }

    pub fn grown(self, by: f64) -> Self {
        Self::spanning((self.left - by, self.top - by), (self.right() + by, self.bottom() + by))
    }

    pub fn contains(self, (x, y): Point) -> bool {
        (self.left..=self.right()).contains(&x) && (self.top..=self.bottom()).contains(&y)
    }

    /// The part of a segment that lies inside (Liang and Barsky's method).
    pub fn clip(self, from: Point, to: Point) -> Option<(Point, Point)> {
        let (dx, dy) = (to.0 - from.0, to.1 - from.1);
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for (towards, room) in [
            (-dx, from.0 - self.left),
            (dx, self.right() - from.0),
            (-dy, from.1 - self.top),
            (dy, self.bottom() - from.1),
        ] {
            if towards < 0.0 {
                enter = enter.max(room / towards);
            } else if towards > 0.0 {
                leave = leave.min(room / towards);
            } else if room < 0.0 {
                return None;
            }
        }
        let at = |share: f64| (from.0 + share * dx, from.1 + share * dy);
        (enter <= leave).then(|| (at(enter), at(leave)))
    }
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

pub(crate) fn between(a: Point, b: Point, share: f64) -> Point {
    (a.0 + share * (b.0 - a.0), a.1 + share * (b.1 - a.1))
}

/// An estimate for DejaVu Sans that errs on the wide side.
pub(crate) fn text_width(text: &str, size: u32) -> f64 {
    let ems = text.chars().map(|c| match c {
        ' ' | '.' | ',' | ':' | 'i' | 'j' | 'l' | '/' | '\'' => 0.32,
        'f' | 'r' | 't' | '(' | ')' | '-' | '²' => 0.41,
        'm' | 'w' | 'M' | 'W' | '%' | '\u{2e80}'.. => 1.0,
        '=' | '±' | '−' | '+' | '×' | '→' | '∞' => 0.84,
        'A'..='Z' => 0.7,
        _ => 0.635,
    });
    ems.sum::<f64>() * f64::from(size)
}

/// `text`, cut short with an ellipsis if it is wider than `width`.
pub(crate) fn shortened(text: &str, size: u32, width: f64) -> String {
    if text_width(text, size) <= width {
        return text.to_owned();
    }
    let mut kept = String::new();
    for c in text.chars() {
        if text_width(&kept, size) + 2.0 * f64::from(size) > width {
            break;
        }
        kept.push(c);
    }
    kept + "…"
}

/// `text` in lines no wider than `width`. Its own line breaks are kept.
pub(crate) fn wrapped(text: &str, size: u32, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for paragraph in text.lines() {
        for (index, word) in paragraph.split_whitespace().enumerate() {
            match lines.last_mut().filter(|_| index > 0) {
                Some(line) if text_width(&format!("{line} {word}"), size) <= width => {
                    line.push(' ');
                    line.push_str(word);
                }
                _ => lines.push(shortened(word, size, width)),
            }
        }
    }
    lines.truncate(8);
    lines
}

fn paint(Color([red, green, blue]): Color) -> Paint {
    Paint::Rgb(red, green, blue)
}

#[derive(Default)]
pub(crate) struct Canvas(Vec<Primitive>);

impl Canvas {
    pub fn into_scene(self, width: f64, height: f64) -> Scene {
        let mut scene = Scene::new(width.ceil(), height.ceil());
        scene.font_family = Some("DejaVu Sans, Verdana, sans-serif".into());
        scene.elements = self.0;
        scene
    }

    pub fn line(&mut self, points: &[Point], color: Color, width: f64) {
        self.0.push(Primitive::PolyLine {
            points: points.to_vec(),
            stroke: paint(color),
            stroke_width: width,
            stroke_dasharray: None,
        });
    }

    /// Cuts the dashes here, because kuva's PNG restarts its pattern at every vertex.
    pub fn dashed_line(&mut self, points: &[Point], color: Color, width: f64) {
        const DASH: f64 = 5.0;
        let Some(&first) = points.first() else { return };
        let (mut dash, mut pen_down, mut left) = (vec![first], true, DASH);
        for pair in points.windows(2) {
            let (length, mut done) = (distance(pair[0], pair[1]), 0.0);
            while length - done > left {
                done += left;
                let cut = between(pair[0], pair[1], done / length);
                dash.push(cut);
                if pen_down {
                    self.line(&dash, color, width);
                }
                (dash, pen_down, left) = (vec![cut], !pen_down, DASH);
            }
            left -= length - done;
            dash.push(pair[1]);
        }
        if pen_down {
            self.line(&dash, color, width);
        }
    }

    pub fn fill(&mut self, rect: Rect, color: Color) {
        self.0.push(Primitive::Rect {
            x: rect.left,
            y: rect.top,
            width: rect.width,
            height: rect.height,
            fill: paint(color),
            stroke: None,
            stroke_width: None,
            opacity: None,
        });
    }

    pub fn outline(&mut self, rect: Rect, color: Color) {
        let Rect { left, top, .. } = rect;
        let (right, bottom) = (rect.right(), rect.bottom());
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        self.line(&corners, color, 0.9);
    }

    pub fn marker(&mut self, (x, y): Point, marker: Marker, color: Color) {
        const SCALE: f64 = 0.85;
        let mut stroke = |shape: &[Point]| {
            let points: Vec<Point> =
                shape.iter().map(|(dx, dy)| (x + SCALE * dx, y + SCALE * dy)).collect();
            self.line(&points, color, 1.1);
        };
        match marker {
            Marker::Cross => {
                stroke(&[(-3.0, -3.0), (3.0, 3.0)]);
                stroke(&[(-3.0, 3.0), (3.0, -3.0)]);
            }
            Marker::Plus => {
                stroke(&[(-4.2, 0.0), (4.2, 0.0)]);
                stroke(&[(0.0, -4.2), (0.0, 4.2)]);
            }
            Marker::Square => {
                stroke(&[(-3.2, -3.2), (3.2, -3.2), (3.2, 3.2), (-3.2, 3.2), (-3.2, -3.2)]);
            }
            Marker::Triangle => stroke(&[(0.0, -4.6), (4.0, 2.6), (-4.0, 2.6), (0.0, -4.6)]),
            Marker::Diamond => {
                stroke(&[(0.0, -4.4), (4.4, 0.0), (0.0, 4.4), (-4.4, 0.0), (0.0, -4.4)]);
            }
            Marker::Circle | Marker::Dot => self.0.push(Primitive::Circle {
                cx: x,
                cy: y,
                r: if marker == Marker::Dot { 3.7 } else { 3.7 * SCALE },
                fill: if marker == Marker::Dot { paint(color) } else { Paint::None },
                fill_opacity: None,
                stroke: Some(paint(color)),
                stroke_width: Some(1.1),
            }),
        }
    }

    /// Text whose middle is at the height of `at`.
    pub fn text(&mut self, at: Point, text: &str, size: u32, anchor: TextAnchor) {
        self.write((at.0, at.1 + 0.36 * f64::from(size)), text, size, anchor, None);
    }

    /// Text that reads upwards, with its middle at the x of `at`.
    pub fn upright_text(&mut self, at: Point, text: &str, size: u32, anchor: TextAnchor) {
        self.write((at.0 + 0.36 * f64::from(size), at.1), text, size, anchor, Some(-90.0));
    }

    fn write(&mut self, at: Point, text: &str, size: u32, anchor: TextAnchor, turn: Option<f64>) {
        // XML cannot hold control characters, and kuva reads `$…$` as mathematics.
        let unwritable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let content = text.replace(unwritable, " ").replace('$', "\\$");
        self.0.push(Primitive::Text {
            x: at.0,
            y: at.1,
            content,
            size,
            anchor,
            rotate: turn,
            bold: false,
            color: None,
        });
    }
}
