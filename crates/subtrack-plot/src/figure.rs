//! Panels on a page, and the page as bytes.

use std::path::Path;

use kuva::backend::raster::RasterBackend;
use kuva::backend::svg::SvgBackend;
use kuva::render::render::{Scene, TextAnchor};

use crate::canvas::{Canvas, Rect, wrapped};
use crate::panel::Panel;
use crate::style::{SMALL_SIZE, TITLE_SIZE};
use crate::{Error, legend, lettering};

/// More would make a page that nobody can read, and a PNG of gigabytes.
const MOST_PANELS: usize = 64;

/// A picture format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Vector graphics.
    Svg,
    /// Pixels: two to each unit of the SVG, about 300 dpi across a journal's page.
    Png,
}

impl Format {
    /// The format that the extension of `path` names.
    ///
    /// # Errors
    /// If the extension is neither `svg` nor `png`, in any letter case.
    pub fn of(path: &Path) -> Result<Self, Error> {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "svg" => Ok(Self::Svg),
            Some(extension) if extension == "png" => Ok(Self::Png),
            _ => Err(Error::UnknownFormat(path.display().to_string())),
        }
    }

    /// Whether a picture shows every letter of `text`. For Chinese, Japanese and Korean, a PNG
    /// needs a font of the system.
    pub fn can_draw(self, text: &str) -> bool {
        self == Self::Svg || lettering::can_draw(text)
    }
}

/// Panels in rows of two (three panels share one row), lettered if there are several. If all
/// would have the same legend, it stands once, below them.
#[derive(Clone, Debug)]
pub struct Figure {
    panels: Vec<Panel>,
    title: String,
    caption: String,
}

impl Figure {
    /// A figure of these panels, in reading order.
    pub fn new(panels: impl IntoIterator<Item = Panel>) -> Self {
        Self { panels: panels.into_iter().collect(), title: String::new(), caption: String::new() }
    }

    /// Sets the title above the panels.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the small text under the panels.
    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// Gives panels whose y axes have the same label one range, so that they can be compared.
    pub fn share_y(mut self) -> Self {
        let before = self.panels.clone();
        for panel in &mut self.panels {
            let kin = before.iter().filter(|other| other.y.label == panel.y.label);
            let points = kin.flat_map(|other| &other.series).flat_map(|series| series.extent());
            panel.y.shared = points.map(|(_, y)| y).collect();
        }
        self
    }

    /// The contents of a picture file.
    ///
    /// # Errors
    /// If there is no panel or there are over 64, if an axis has an empty range, or if error bars
    /// or a heat map's values do not match their points.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        let mut scene = self.scene()?;
        match format {
            Format::Svg => Ok(SvgBackend::new().render_scene(&scene).into_bytes()),
            Format::Png => {
                scene.elements.iter_mut().for_each(lettering::outline);
                RasterBackend::new().render_scene(&scene).map_err(Error::Invalid)
            }
        }
    }

    fn scene(&self) -> Result<Scene, Error> {
        let count = self.panels.len();
        let (columns, panel_width) = match count {
            1 => (1, 620.0),
            3 => (3, 420.0),
            2..=MOST_PANELS => (2, 520.0),
            _ => return Err(Error::Invalid(format!("it has {count} panels, not 1 to 64"))),
        };
        let width = columns as f64 * panel_width;
        let first = &self.panels[0].series;
        let one_legend =
            count > 1 && self.panels.iter().all(|p| legend::is_shared(first, &p.series));
        let mut canvas = Canvas::default();
        let mut top = paragraph(&mut canvas, &self.title, TITLE_SIZE, width, 8.0) + 6.0;
        for (row, panels) in self.panels.chunks(columns).enumerate() {
            let mut titles: Vec<Vec<String>> = (row * columns..)
                .zip(panels)
                .map(|(index, panel)| panel.title_lines(&letter(index, count), panel_width))
                .collect();
            let lines = titles.iter().map(Vec::len).max().unwrap_or(0);
            let mut bottom = top;
            for (column, (panel, title)) in panels.iter().zip(&mut titles).enumerate() {
                title.resize(lines, String::new());
                let corner = (column as f64 * panel_width, top);
                bottom =
                    bottom.max(panel.draw(&mut canvas, corner, panel_width, title, !one_legend)?);
            }
            top = bottom + 4.0;
        }
        if one_legend {
            let page = Rect::spanning((0.0, 0.0), (width, top));
            top = legend::draw(&mut canvas, first, page, None, top - 4.0);
        }
        let height = paragraph(&mut canvas, &self.caption, SMALL_SIZE, width, top) + 6.0;
        Ok(canvas.into_scene(width, height))
    }
}

fn letter(index: usize, count: usize) -> String {
    match count {
        1 => String::new(),
        ..=26 => format!("({})", char::from(b'a' + index as u8)),
        _ => format!("({})", index + 1),
    }
}

/// Draws centred lines from the height `top` down, and returns where they end.
fn paragraph(canvas: &mut Canvas, text: &str, size: u32, width: f64, mut top: f64) -> f64 {
    let line_height = 1.35 * f64::from(size);
    for line in &wrapped(text, size, width - 40.0) {
        canvas.text((width / 2.0, top + line_height / 2.0), line, size, TextAnchor::Middle);
        top += line_height;
    }
    top
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Axis, HeatMap, Marker, Series};

    fn panel() -> Panel {
        Panel::new(Axis::linear("x"), Axis::linear("y"))
    }

    fn svg(panel: Panel) -> Result<String, Error> {
        Ok(String::from_utf8(Figure::new([panel]).render(Format::Svg)?).unwrap())
    }

    #[test]
    fn names_are_never_markup() {
        let series = Series::line([(0.0, 0.0), (1.0, 1.0)]).label("<b>&\u{1} $x^2$");
        assert!(svg(panel().with(series)).unwrap().contains("&lt;b&gt;&amp;  $x^2$"));
    }

    #[test]
    fn awkward_values_draw_no_nan() {
        let awkward = [f64::NAN, f64::INFINITY, 0.0, -1.0, 1e-300, 1e300, 1.0, 1.0 + 1e-15];
        for (a, b) in awkward.into_iter().flat_map(|a| awkward.map(|b| (a, b))) {
            for y in [Axis::linear("y"), Axis::log("y")] {
                let points = [(0.0, a), (1.0, b)];
                let panel = Panel::new(Axis::linear("x"), y)
                    .with(Series::line(points).dashed().arrow())
                    .with(Series::bars(points))
                    .with(Series::markers(points, Marker::Circle).error_bars([b, a]));
                let drawn = svg(panel).unwrap();
                assert!(!drawn.contains("NaN") && !drawn.contains("inf"), "{a}, {b}");
            }
        }
    }

    #[test]
    fn a_heat_map_keeps_a_given_range() {
        let shades = Axis::linear("").range(0.0, 1.0);
        let map = HeatMap::new(vec![0.0], vec![0.0], vec![0.2], shades);
        let drawn = svg(panel().heat_map(map)).unwrap();
        let first_cell = drawn.split("<rect").nth(2).unwrap();
        assert!(first_cell.contains("#333333"), "{first_cell}");
    }

    #[test]
    fn parts_that_do_not_fit_are_errors() {
        let bars = Series::markers([(0.0, 0.0)], Marker::Cross).error_bars([1.0, 2.0]);
        assert!(svg(panel().with(bars)).unwrap_err().to_string().contains("2 error bars"));
        assert!(svg(Panel::new(Axis::log("x").range(0.0, 1.0), Axis::linear("y"))).is_err());
        assert!(Figure::new([]).render(Format::Svg).is_err());
        assert!(Format::of(Path::new("plot.pdf")).is_err());
    }

    #[test]
    fn a_shared_axis_shows_both_panels_values() {
        let panels = [1.0, 60.0].map(|top| panel().with(Series::line([(0.0, 0.0), (1.0, top)])));
        let top_ticks = |figure: Figure| {
            String::from_utf8(figure.render(Format::Svg).unwrap()).unwrap().matches(">60<").count()
        };
        let figure = Figure::new(panels);
        assert_eq!((top_ticks(figure.clone()), top_ticks(figure.share_y())), (1, 2));
    }

    #[test]
    fn a_png_is_a_png() {
        let format = Format::of(Path::new("plot.PNG")).unwrap();
        assert!(Figure::new([panel()]).render(format).unwrap().starts_with(b"\x89PNG"));
    }
}
