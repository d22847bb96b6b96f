//! The one list of trackers. The estimator, manifests, the command and the tests all read it.

use crate::trackers::listing::Listing;

catalogue! {
    /// Oja's method with imputation. O(m d²) time and O(n d) memory.
    Oja,
    /// GROUSE. O(m d²) time and O(n d) memory.
    Grouse,
    /// Simplified PETRELS. O(m d²) time and O(n d) memory.
    Petrels,
    /// PETRELS with a gain for each column. O(n d²) memory.
    FullPetrels,
    /// PAST, on samples whose gaps are filled. O(n d + m d²) time and O(n d) memory.
    Past,
    /// Incremental SVD. O(m d²) time and O(n d) memory.
    IncrementalSvd,
    /// GRASTA, which fits in the ℓ₁ norm. O(n d + m d²) time and O(n d) memory.
    Grasta,
}

/// Makes an [`Algorithm`] of each tracker, and lists its `LISTING`.
macro_rules! catalogue {
    ($($(#[$doc:meta])* $tracker:ident,)+) => {
        /// How a [`StreamingPca`](crate::StreamingPca) learns. Times are for a sample with m
        /// observed entries, at rank d.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Algorithm {
            /// Online EM for probabilistic PCA: the most accurate. O(m d²) time and O(n d²) memory.
            #[default]
            Em,
            $($(#[$doc])* $tracker,)+
        }

        impl Algorithm {
            /// Every algorithm, the default first.
            pub const ALL: &[Self] = &[Self::Em, $(Self::$tracker),+];

            /// The tracker that it runs. EM is none.
            #[doc(hidden)]
            pub fn listing(self) -> Option<&'static Listing> {
                match self {
                    Self::Em => None,
                    $(Self::$tracker => Some(&crate::$tracker::LISTING),)+
                }
            }
        }

        /// Every tracker.
        pub const TRACKERS: &[Listing] =
            &[$(crate::$tracker::LISTING),+];
    };
}
use catalogue;

impl Algorithm {
    /// The name that [`FromStr`](std::str::FromStr) reads and [`Display`](std::fmt::Display) writes.
    pub fn name(self) -> &'static str {
        self.listing().map_or("em", |listing| listing.name)
    }

    /// Whether [`ComplexPca`](crate::ComplexPca) can run it.
    pub fn takes_complex(self) -> bool {
        self.listing().is_some_and(Listing::takes_complex)
    }

    /// The names of the algorithms that pass `filter`, as in "oja, grouse or petrels".
    #[doc(hidden)]
    pub fn in_words(filter: impl Fn(Self) -> bool, conjunction: &str) -> String {
        let passing = Self::ALL.iter().filter(|&&algorithm| filter(algorithm));
        in_words(passing.map(|algorithm| algorithm.name()), conjunction)
    }
}

impl std::fmt::Display for Algorithm {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// The tracker of this name.
pub fn tracker_named(name: &str) -> Option<&'static Listing> {
    TRACKERS.iter().find(|listing| listing.name == name)
}

/// Names as in "a, b and c".
pub fn in_words(names: impl IntoIterator<Item = impl ToString>, conjunction: &str) -> String {
    let names: Vec<String> = names.into_iter().map(|name| name.to_string()).collect();
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
