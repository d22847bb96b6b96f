//! What is known of the columns before any model: their scales, limits and company.

mod groups;
mod limits;
mod partners;
mod scale;
mod screen;

pub(crate) use groups::Groups;
pub(crate) use limits::Limits;
pub(crate) use partners::Partners;
pub use scale::Scale;
pub(crate) use scale::Transform;
pub(crate) use screen::Screen;

/// The bounds that fills keep to in a column with these values. They may be infinite.
pub fn suggested_bounds(values: &[f64]) -> (f64, f64) {
    let mut limits = Limits::default();
    values.iter().for_each(|&value| limits.include(value));
    limits.bounds()
}
