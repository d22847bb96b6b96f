//! Colours, marker shapes and type sizes.

pub(crate) const TITLE_SIZE: u32 = 16;
pub(crate) const LABEL_SIZE: u32 = 14;
pub(crate) const SMALL_SIZE: u32 = 12;

/// A colour of the house style.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Color(pub(crate) [u8; 3]);

impl Color {
    /// For a curve that all series share.
    pub const BLACK: Self = Self([0, 0, 0]);
    /// For guides and references.
    pub const GREY: Self = Self([120, 120, 120]);
    /// Okabe and Ito's vermilion.
    pub const RED: Self = Self([213, 62, 0]);
    /// Okabe and Ito's bluish green.
    pub const GREEN: Self = Self([0, 158, 115]);
    /// Okabe and Ito's blue.
    pub const BLUE: Self = Self([0, 114, 178]);
    pub(crate) const WHITE: Self = Self([255, 255, 255]);
    pub(crate) const GRID: Self = Self([232, 232, 232]);

    pub(crate) fn pale(self) -> Self {
        Self(self.0.map(|channel| 255 - (255 - channel) / 4))
    }

    /// The colour of series `index`, from Okabe and Ito's palette. It repeats after seven.
    pub fn nth(index: usize) -> Self {
        const PALETTE: [Color; 7] = [
            Color::BLUE,
            Color::RED,
            Color::GREEN,
            Color([204, 121, 167]),
            Color([230, 159, 0]),
            Color([86, 180, 233]),
            Color::BLACK,
        ];
        PALETTE[index % PALETTE.len()]
    }
}

/// The shape of a marker. All are open, so that markers on one spot stay visible.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Marker {
    /// ○
    Circle,
    /// ×
    Cross,
    /// □
    Square,
    /// △
    Triangle,
    /// ◇
    Diamond,
    /// +
    Plus,
    /// ●, the one that is filled.
    Dot,
}

impl Marker {
    /// The shape of series `index`. It repeats after six.
    pub fn nth(index: usize) -> Self {
        use Marker::*;
        [Circle, Cross, Square, Triangle, Diamond, Plus][index % 6]
    }
}
