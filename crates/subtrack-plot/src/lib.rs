#![doc = include_str!("../README.md")]

mod axis;
mod canvas;
mod figure;
mod heat_map;
mod legend;
mod lettering;
mod panel;
mod series;
mod style;

pub use axis::Axis;
pub use figure::{Figure, Format};
pub use heat_map::HeatMap;
pub use panel::Panel;
pub use series::Series;
pub use style::{Color, Marker};

/// Why a figure could not be drawn.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file's extension names no known format.
    #[error("cannot tell a picture format from `{0}`: end the name in .svg or .png")]
    UnknownFormat(String),
    /// The figure's parts do not fit together.
    #[error("cannot draw the figure: {0}")]
    Invalid(String),
}
