//! The angle by which one update turns the subspace.

/// An angle θ, kept as its cosine and sine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn {
    cos: f64,
    sin: f64,
}

impl Turn {
    /// No turn: the subspace stays as it is.
    pub const NONE: Self = Self { cos: 1.0, sin: 0.0 };

    /// A turn by `angle` radians.
    #[inline]
    pub fn by_angle(angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        Self { cos, sin }
    }

    /// A turn by atan(`tangent`), without the trigonometry.
    #[inline(always)]
    pub fn by_tangent(tangent: f64) -> Self {
        // The square of a steeper tangent would overflow.
        let tangent = tangent.clamp(-1e150, 1e150);
        let cos = (1.0 + tangent * tangent).sqrt().recip();
        Self { cos, sin: tangent * cos }
    }

    /// cos θ.
    #[inline(always)]
    pub fn cos(self) -> f64 {
        self.cos
    }

    /// sin θ.
    #[inline(always)]
    pub fn sin(self) -> f64 {
        self.sin
    }
}
