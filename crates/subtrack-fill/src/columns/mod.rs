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
