//! Chinese, Japanese and Korean text in a PNG. Kuva's one font lacks it, so it is drawn as shapes
//! from a font of the system.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fs};

use kuva::render::color::Color as Paint;
use kuva::render::render::{PathData, Primitive, TextAnchor};
use ttf_parser::{Face, OutlineBuilder};

/// No smaller file holds thousands of ideographs.
const SMALLEST_FONT: u64 = 1 << 20;
const FOLDER_DEPTH: usize = 4;

fn is_east_asian(letter: char) -> bool {
    matches!(letter, '\u{2e80}'..='\u{4dbf}' | '\u{4e00}'..='\u{d7ff}' | '\u{f900}'..='\u{faff}' | '\u{ff00}'..='\u{ffef}')
}

/// Whether a PNG shows every letter. The scripts of South Asia need a shaper, which it lacks.
pub(crate) fn can_draw(text: &str) -> bool {
    let needs_shaping = |letter| matches!(letter, '\u{900}'..='\u{e7f}' | '\u{f00}'..='\u{109f}' | '\u{1100}'..='\u{13ff}' | '\u{1780}'..='\u{1cff}');
    !text.contains(needs_shaping) && (!text.contains(is_east_asian) || font_for(text).is_some())
}

/// Turns East Asian text into a shape, if the system has a font for it.
pub(crate) fn outline(element: &mut Primitive) {
    if let Primitive::Text { x, y, content, size, anchor, rotate, .. } = element
        && content.contains(is_east_asian)
        && let text = content.replace("\\$", "$")
        && let Some(face) = font_for(&text)
    {
        let glyphs = || text.chars().filter_map(|letter| face.glyph_index(letter));
        let advance = |glyph| f32::from(face.glyph_hor_advance(glyph).unwrap_or(0));
        let share = match anchor {
            TextAnchor::Start => 0.0,
            TextAnchor::Middle => 0.5,
            TextAnchor::End => 1.0,
        };
        let mut pen = Pen {
            path: format!("M {x} {y}", x = *x as f32, y = *y as f32),
            origin: (*x as f32, *y as f32),
            scale: *size as f32 / f32::from(face.units_per_em()),
            is_upright: rotate.is_some(),
            advance: -share * glyphs().map(advance).sum::<f32>(),
            start: (0.0, 0.0),
            last: (0.0, 0.0),
        };
        for glyph in glyphs() {
            face.outline_glyph(glyph, &mut pen);
            pen.advance += advance(glyph);
        }
        *element = Primitive::Path(Box::new(PathData {
            d: pen.path,
            fill: Some(Paint::Rgb(0, 0, 0)),
            stroke: Paint::None,
            stroke_width: 0.0,
            opacity: None,
            stroke_dasharray: None,
        }));
    }
}

fn font_for(text: &str) -> Option<Face<'static>> {
    // Each file is read when it is first needed.
    static FONTS: OnceLock<Vec<(PathBuf, OnceLock<Vec<u8>>)>> = OnceLock::new();
    let fonts =
        FONTS.get_or_init(|| font_files().into_iter().map(|p| (p, OnceLock::new())).collect());
    fonts.iter().find_map(|(path, bytes)| {
        let face = Face::parse(bytes.get_or_init(|| read_if_east_asian(path)), 0).ok()?;
        text.chars().all(|letter| face.glyph_index(letter).is_some()).then_some(face)
    })
}

fn read_if_east_asian(path: &Path) -> Vec<u8> {
    let has_any =
        |face: Face<'_>| "中の한".chars().any(|letter| face.glyph_index(letter).is_some());
    fs::read(path).ok().filter(|bytes| Face::parse(bytes, 0).is_ok_and(has_any)).unwrap_or_default()
}

/// The large fonts of Linux, macOS and Windows, with the plain ones first.
fn font_files() -> Vec<PathBuf> {
    let under = |variable, folder| Some(PathBuf::from(env::var_os(variable)?).join(folder));
    let own = [
        ("HOME", ".fonts"),
        ("HOME", ".local/share/fonts"),
        ("HOME", "Library/Fonts"),
        ("WINDIR", "Fonts"),
    ];
    let shared =
        ["/usr/share/fonts", "/usr/local/share/fonts", "/System/Library/Fonts", "/Library/Fonts"];
    let mut paths: Vec<_> = shared.map(PathBuf::from).into();
    paths.extend(own.into_iter().filter_map(|(variable, folder)| under(variable, folder)));
    let mut files = Vec::new();
    for _ in 0..FOLDER_DEPTH {
        let entries = paths.iter().flat_map(fs::read_dir).flatten().flatten();
        let found: Vec<PathBuf>;
        (paths, found) = entries.map(|entry| entry.path()).partition(|path| path.is_dir());
        let is_large = |path: &PathBuf| path.metadata().is_ok_and(|m| m.len() >= SMALLEST_FONT);
        files.extend(found.into_iter().filter(is_large));
    }
    files.sort_by_cached_key(|path| {
        let name = path.to_string_lossy().to_lowercase();
        (["bold", "black", "light", "thin", "serif"].iter().any(|style| name.contains(style)), name)
    });
    files
}

/// Kuva fills each closed path by itself, which would fill in a letter's holes. So all contours are
/// one path, which goes to each of them from the origin and returns by the same level and plumb lines.
struct Pen {
    path: String,
    origin: (f32, f32),
    scale: f32,
    is_upright: bool,
    /// From the origin to the letter in hand, in the font's units.
    advance: f32,
    /// Of the contour in hand, on the page.
    start: (f32, f32),
    last: (f32, f32),
}

impl Pen {
    fn place(&self, (x, y): (f32, f32)) -> (f32, f32) {
        let (along, up) = ((self.advance + x) * self.scale, y * self.scale);
        let (right, down) = if self.is_upright { (-up, -along) } else { (along, -up) };
        (self.origin.0 + right, self.origin.1 + down)
    }

    fn push(&mut self, command: char, points: &[(f32, f32)]) {
        self.path.extend([' ', command]);
        for &(x, y) in points {
            self.last = (x, y);
            // Writing to a string cannot fail.
            let _ = write!(self.path, " {x} {y}");
        }
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.start = self.place((x, y));
        self.push('L', &[(self.start.0, self.origin.1)]);
        self.push('L', &[self.start]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.push('L', &[self.place((x, y))]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        // Kuva knows cubic curves only.
        let (from, control, to) = (self.last, self.place((x1, y1)), self.place((x, y)));
        let near =
            |end: (f32, f32)| ((end.0 + 2.0 * control.0) / 3.0, (end.1 + 2.0 * control.1) / 3.0);
        self.push('C', &[near(from), near(to), to]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.push('C', &[(x1, y1), (x2, y2), (x, y)].map(|point| self.place(point)));
    }

    fn close(&mut self) {
        self.push('L', &[self.start]);
        self.push('L', &[(self.start.0, self.origin.1)]);
    }
}
