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
    FullPetrels;

    // Trackers that the estimator does not run.
    Past
}

/// Makes an [`Algorithm`] of each of the first trackers, and lists the `LISTING` of all.
macro_rules! catalogue {
    ($($(#[$doc:meta])* $steered:ident),+; $($other:ident),*) => {
        /// How a [`StreamingPca`](crate::StreamingPca) learns. Times are for a sample with m
        /// observed entries, at rank d.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Algorithm {
            /// Online EM for probabilistic PCA: the most accurate. O(m d²) time and O(n d²) memory.
            #[default]
            Em,
            $($(#[$doc])* $steered,)+
        }

        impl Algorithm {
            /// Every algorithm, the default first.
            pub const ALL: &[Self] = &[Self::Em, $(Self::$steered),+];

            /// The tracker that it runs. EM is none.
            #[doc(hidden)]
            pub fn listing(self) -> Option<&'static Listing> {
                match self {
                    Self::Em => None,
                    $(Self::$steered => Some(&crate::$steered::LISTING),)+
                }
            }
        }

        /// Every tracker.
        pub const TRACKERS: &[Listing] =
            &[$(crate::$steered::LISTING,)+ $(crate::$other::LISTING),*];

        $(const _: () = assert!(crate::$steered::LISTING.steer.is_some());)+
    };
}
use catalogue;

impl Algorithm {
    /// The name that [`FromStr`](std::str::FromStr) reads and [`Display`](std::fmt::Display) writes.
    pub fn name(self) -> &'static str {
        self.listing().map_or("em", |listing| listing.name)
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
