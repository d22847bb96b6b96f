//! Reasons to doubt a result.

use std::fmt;

use crate::terms::{Library, about, exact, list_columns, number};
use crate::{Column, Outlier, Terms};

/// A reason to doubt a result, or something that the caller may not have meant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A file could be read in another way, or its copy lacks something.
    #[cfg(feature = "files")]
    #[non_exhaustive]
    Reading {
        /// The file's path, or the stream's name.
        input: String,
        /// What was decided, and the option that decides otherwise.
        note: subtrack_io::Message,
    },
    /// A value such as −9999 is far from the rest of its columns, and may stand for a gap.
    #[non_exhaustive]
    SuspectedMarker {
        /// The table's name, if it has one.
        input: Option<String>,
        /// The value.
        value: f64,
        /// How many cells hold it.
        count: u64,
        /// Where they are.
        columns: Vec<Column>,
        /// What to give the option `na`: the value, or `NAME=VALUE` for each of those columns if
        /// another may truly hold it.
        codes: Vec<String>,
    },
    /// These columns never held a value, so their gaps stay.
    #[non_exhaustive]
    UnobservedColumns {
        /// The columns.
        columns: Vec<Column>,
    },
    /// Values lie far from the rest of their columns.
    #[non_exhaustive]
    Outliers {
        /// The first few.
        cells: Vec<Outlier>,
        /// How many there are.
        count: usize,
        /// If they all hold one value, what to give the option `na`.
        codes: Vec<String>,
        /// Whether the model has learned from them, as a subspace does. A fill model does not.
        is_fitted: bool,
    },
    /// No row has values from two of these groups, so none says anything about another.
    #[non_exhaustive]
    UnlinkedColumns {
        /// The groups.
        groups: Vec<Vec<Column>>,
    },
    /// A subspace has filled gaps with values that their columns seem unable to have.
    #[non_exhaustive]
    ImpossibleFills {
        /// One of each such column, with the bound that it breaks as the value expected.
        fills: Vec<Outlier>,
    },
    /// A column with gaps spreads far less than another, and so hardly counts in the subspace.
    #[non_exhaustive]
    UnequalSpreads {
        /// The column that spreads most.
        wide: Column,
        /// The column with gaps that spreads least.
        narrow: Column,
        /// The ratio of their spreads.
        ratio: f64,
    },
    /// Rows without a value got the scores and the residual 0, as a typical row would.
    #[non_exhaustive]
    EmptyRowsScored {
        /// How many.
        rows: u64,
    },
    /// A subspace was fitted to one column beside several labels, as a long table has them.
    LoneColumn,
    /// A fill is in doubt.
    Fill(crate::fill::Doubt),
    /// One column holds nearly all of the variance.
    #[non_exhaustive]
    DominantColumn {
        /// The column.
        column: Column,
    },
    /// The search for a rank met one that the settings or the memory do not allow.
    #[non_exhaustive]
    RankRefused {
        /// The first rank that was not tried.
        rank: usize,
        /// Why.
        reason: String,
    },
    /// The search chose the highest rank that it tries.
    #[non_exhaustive]
    RankAtLimit {
        /// That rank.
        rank: usize,
    },
    /// No rank fills held-out cells clearly better than the column means.
    NoUsefulRank,
    /// The theory's answer is in doubt.
    #[cfg(feature = "advice")]
    Advice(crate::advice::Caveat),
}

impl Warning {
    /// The warning as a sentence, with options spelled in `terms`.
    pub fn describe(&self, terms: &dyn Terms) -> String {
        let auto = || terms.setting("rank", "auto");
        match self {
            #[cfg(feature = "files")]
            Self::Reading { input, note } => {
                format!("{input}: {}", note.worded(|hint| crate::terms::word_hint(hint, terms)))
            }
            Self::SuspectedMarker { input, value, count, columns, codes } => {
                let value = code(*value);
                let cure = match input {
                    Some(_) => format!("pass {}", terms.markers(codes)),
                    None => "replace it by NaN".to_owned(),
                };
                format!(
                    "{}{value} is far from the other values of {} ({count} in all); if it stands \
                     for a missing value, {cure}",
                    about(input),
                    list_columns(columns, terms),
                )
            }
            Self::UnobservedColumns { columns } => format!(
                "no value was ever observed in {}, so gaps there stay gaps",
                list_columns(columns, terms)
            ),
            Self::Outliers { cells, count, codes, is_fitted } => {
                describe_wild(cells, *count, codes, *is_fitted, terms)
            }
            Self::UnlinkedColumns { groups } => {
                let named = groups.iter().take(3).map(|group| list_columns(group, terms));
                format!(
                    "the columns fall into {} groups that never have values in the same row, so \
                     one group cannot be filled from another: {}{}",
                    groups.len(),
                    named.collect::<Vec<_>>().join("; "),
                    if groups.len() > 3 { "; and so on" } else { "" }
                )
            }
            Self::ImpossibleFills { fills } => {
                let name = |Outlier { row, column, value, expected }: &Outlier| {
                    let column = list_columns(std::slice::from_ref(column), terms);
                    let (side, row) = (
                        if value < expected { "below" } else { "above" },
                        row + terms.first_index(),
                    );
                    format!(
                        "{} in row {row}, {column}, which has no value {side} {}",
                        number(*value),
                        number(*expected)
                    )
                };
                format!(
                    "some fills look impossible: {}{}; without {} or a saved subspace, {} keeps them in range",
                    fills.iter().take(3).map(name).collect::<Vec<_>>().join("; "),
                    if fills.len() > 3 {
                        format!("; and so in {} more", fills.len() - 3)
                    } else {
                        String::new()
                    },
                    terms.option("rank"),
                    terms.job("impute")
                )
            }
            Self::UnequalSpreads { wide, narrow, ratio } => format!(
                "{} spreads {ratio:.0} times as far as {}, which then hardly counts and is filled \
                 badly; if their units differ, fit with {}",
                list_columns(std::slice::from_ref(wide), terms),
                list_columns(std::slice::from_ref(narrow), terms),
                terms.setting("standardize", "true")
            ),
            Self::EmptyRowsScored { rows } => format!(
                "{rows} {} no value at all; such a row gets exactly 0 for every score and for its \
                 residual, which does not mean that it is typical",
                if *rows == 1 { "row has" } else { "rows have" }
            ),
            Self::LoneColumn => format!(
                "with one column of numbers, a subspace can only give its mean; if this is a long \
                 table, use {} without {}, and name the variables' column with {}",
                terms.job("impute"),
                terms.option("rank"),
                terms.option("long")
            ),
            Self::Fill(doubt) => doubt.describe(terms),
            Self::DominantColumn { column } => format!(
                "{} holds over 99% of the variance, so the others hardly count; if their units \
                 differ, fit with {}",
                list_columns(std::slice::from_ref(column), terms),
                terms.setting("standardize", "true")
            ),
            Self::RankRefused { rank, reason } => {
                format!("{} stops below rank {rank}: {reason}", auto())
            }
            Self::RankAtLimit { rank } => {
                format!("{} tries no rank above {rank}; one may do better", auto())
            }
            Self::NoUsefulRank => {
                "no rank fills held-out cells clearly better than the column means do".to_owned()
            }
            #[cfg(feature = "advice")]
            Self::Advice(caveat) => caveat.describe(terms),
        }
    }
}

fn describe_wild(
    cells: &[Outlier],
    count: usize,
    codes: &[String],
    is_fitted: bool,
    terms: &dyn Terms,
) -> String {
    let name = |Outlier { row, column, value, .. }: &Outlier| {
        let column = list_columns(std::slice::from_ref(column), terms);
        format!("{} in row {}, {column}", exact(*value), row + terms.first_index())
    };
    let mut named = cells.iter().map(name).collect::<Vec<_>>().join("; ");
    if count > cells.len() {
        named += &format!("; and {} more", count - cells.len());
    }
    let (subject, it) = match count {
        1 => ("1 value lies far from the rest of its column".to_owned(), "it is"),
        _ => (format!("{count} values lie far from the rest of their columns"), "they are"),
    };
    let fate = match is_fitted {
        true => format!("{it} taken as true, which can spoil the result"),
        false => format!("{it} kept, but left out of the model"),
    };
    let cure = match cells.first().filter(|_| !codes.is_empty()) {
        Some(cell) => format!(
            "; if {} stands for a missing value, pass {}",
            code(cell.value),
            terms.markers(codes)
        ),
        None if is_fitted => format!("; {} treats outliers as gaps", terms.option("robust")),
        None => String::new(),
    };
    format!("{subject} ({named}): {fate}{cure}")
}

/// A marker as an option takes it.
pub(crate) fn code(value: f64) -> String {
    if value.abs() < 1e15 { value.to_string() } else { format!("{value:e}") }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&Library))
    }
}
