//! Reasons to doubt a fill.

use crate::terms::list_columns;
use crate::{Column, Terms, Warning};

/// A reason to doubt a fill.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Doubt {
    /// These columns have so few values that their fills are little more than guesses.
    #[non_exhaustive]
    FewValues {
        /// The columns.
        columns: Vec<Column>,
        /// The most values that one of them has.
        most: usize,
        /// Whether time runs across the table's columns, so that these are its rows.
        are_rows: bool,
    },
    /// Rows without a value were filled, with no time order to go by.
    #[non_exhaustive]
    EmptyRows {
        /// How many.
        rows: u64,
    },
    /// These columns were taken for fractions or percentages, which held some fills down.
    #[non_exhaustive]
    Capped {
        /// The columns.
        columns: Vec<Column>,
        /// Whether time runs across the table's columns, so that these are its rows.
        are_rows: bool,
    },
    /// These columns go far beyond the values that the model was fitted to.
    #[non_exhaustive]
    Unfamiliar {
        /// The columns.
        columns: Vec<Column>,
    },
    /// The table is too small for the error to be measured.
    Unmeasured,
    /// On hidden values, the fill is hardly better than each column's mean.
    #[non_exhaustive]
    NoBetterThanMeans {
        /// Its error over theirs.
        ratio: f64,
    },
    /// Some rows have no time, so each is filled from itself.
    #[non_exhaustive]
    RowsWithoutTime {
        /// How many.
        rows: usize,
        /// The first of them, from 0.
        first: usize,
    },
    /// The rows are spaced otherwise than those that the model was fitted to.
    #[non_exhaustive]
    OtherSpacing {
        /// The model's spacing, in words.
        fitted: String,
        /// The table's.
        found: String,
    },
    /// Dates could be read in two ways, so the rows are taken in the file's order.
    #[non_exhaustive]
    AmbiguousDates {
        /// The label that holds them.
        column: String,
        /// The two formats.
        formats: [String; 2],
    },
    /// A label seems to give the time, but too many of its cells cannot be read, so the rows are
    /// taken in the file's order.
    #[non_exhaustive]
    UnreadTimes {
        /// The label.
        column: String,
        /// The first such row, from 0.
        row: usize,
        /// What it holds.
        text: String,
    },
    /// The table seems to have a row for each variable, and is filled as if it had only one.
    #[non_exhaustive]
    LooksLong {
        /// The label that seems to name the variable.
        variable: String,
        /// The labels that seem to name a series.
        by: Vec<String>,
    },
    /// The table seems to hold several series, and is filled as one.
    #[non_exhaustive]
    LooksGrouped {
        /// The columns that seem to name a series, if any do.
        by: Vec<String>,
    },
    /// Series were given, but the rows are taken to be in no order, and so they are not used.
    SeriesUnused,
    /// A few times lie far before or after all the others.
    #[non_exhaustive]
    IsolatedTimes {
        /// How many rows have them.
        rows: usize,
        /// The first of those, from 0.
        first: usize,
        /// Its time as it is spelled, if labels gave it.
        text: Option<String>,
    },
    /// A few rows of a long table would be for the same cell as another, but for one label.
    #[non_exhaustive]
    NearlyRepeatedKey {
        /// The first two such rows, from 0.
        rows: [usize; 2],
        /// How many rows repeat an earlier one in this way.
        count: usize,
        /// The labels that the two share.
        key: String,
        /// Their variable.
        variable: String,
        /// The label that tells them apart.
        label: String,
    },
    /// The plot numbers the columns, since its format cannot draw all their names.
    UndrawnNames,
    /// The columns are named by times, but are not filled along time.
    #[non_exhaustive]
    TimeAcrossUnused {
        /// Why not.
        reason: &'static str,
    },
    /// Time runs across the columns, and these rows have no value at any time.
    #[non_exhaustive]
    EmptySeries {
        /// How many.
        rows: usize,
        /// The first of them, from 0.
        first: usize,
    },
}

impl Doubt {
    /// The doubt as a sentence, with options spelled in `terms`.
    pub fn describe(&self, terms: &dyn Terms) -> String {
        match self {
            Self::FewValues { columns, most, are_rows } => format!(
                "with no more than {most} value{} to go by, the fills of {} are little more than \
                 guesses",
                if *most == 1 { "" } else { "s" },
                list_lines(columns, *are_rows, terms)
            ),
            Self::Capped { columns, are_rows } => format!(
                "some fills of {} were held down to 1 or 100, since the values look like fractions \
                 or percentages; if they are not, lift the upper bound with {}",
                list_lines(columns, *are_rows, terms),
                terms.option("bounds")
            ),
            Self::Unfamiliar { columns } => format!(
                "the values of {} go far beyond those that the model was fitted to, so its fills \
                 and their errors may be far off; a new model would fill them better",
                list_columns(columns, terms)
            ),
            Self::EmptyRows { rows } => format!(
                "{} no value at all, and without time order such a row just gets typical values; \
                 if the rows are in time order, pass {}",
                rows_have(*rows),
                terms.setting("order", "time")
            ),
            Self::Unmeasured => "the table is too small to measure the error of its fills, so \
                                 neither they nor their intervals have been tested"
                .to_owned(),
            Self::NoBetterThanMeans { ratio } => format!(
                "on hidden values the fill has {ratio:.2} times the error of each column's mean, so \
                 the table says little about its gaps"
            ),
            Self::RowsWithoutTime { rows, first } => format!(
                "{} no time that can be read, first row {}; such a row is filled from itself alone",
                rows_have(*rows as u64),
                *first as u64 + terms.first_index()
            ),
            Self::AmbiguousDates { column, formats } => format!(
                "the dates in {column:?} could be read in two ways, so the rows are taken in the \
                 file's order; pass {} or {}",
                terms.setting("date_format", &formats[0]),
                terms.setting("date_format", &formats[1])
            ),
            Self::UnreadTimes { column, row, text } => format!(
                "{column:?} seems to give the time, but many cells such as {text:?} in row {} \
                 cannot be read, so the rows are taken in the file's order; if all are spelled \
                 alike, say how, as in {}",
                *row as u64 + terms.first_index(),
                terms.setting("date_format", "%d/%m/%Y %H:%M")
            ),
            Self::LooksLong { variable, by } => {
                let series = |by: &[String]| terms.setting("by", &by.join(","));
                format!(
                    "this looks like a long table, with a row for each {variable:?}, and its \
                     values are being filled as one series; pass {}{}, or {} if they are all of \
                     one kind",
                    terms.setting("long", variable),
                    if by.is_empty() { String::new() } else { format!(" {}", series(by)) },
                    series(&[&by[..], std::slice::from_ref(variable)].concat())
                )
            }
            Self::LooksGrouped { by } => format!(
                "the rows look like several series, but they are being filled as one; to keep them \
                 apart, {}, or {} for a column that names a variable",
                match by.is_empty() {
                    true => format!("name their column with {}", terms.option("by")),
                    false => format!("pass {}", terms.setting("by", &by.join(","))),
                },
                terms.option("long")
            ),
            Self::SeriesUnused => format!(
                "the rows are taken to be in no order, so {} makes no difference to the fills; if \
                 each series is in time order, use {}",
                terms.option("by"),
                terms.setting("order", "time")
            ),
            Self::IsolatedTimes { rows, first, text } => format!(
                "{} a time far from all the others, first row {}{}; if that is a mistake, correct \
                 it, since the times in between count as absent",
                rows_have(*rows as u64),
                *first as u64 + terms.first_index(),
                text.as_ref().map_or(String::new(), |text| format!(" ({text:?})"))
            ),
            Self::NearlyRepeatedKey { rows, count, key, variable, label } => format!(
                "rows {} and {} both hold {variable:?} for {key:?}{}, and only {label:?} tells them \
                 apart, so they are filled as different records; if one replaces the other, take \
                 that out, and if they are of different series, add {label:?} to {}",
                rows[0] as u64 + terms.first_index(),
                rows[1] as u64 + terms.first_index(),
                if *count > 1 {
                    format!(" (the first of {count} such pairs)")
                } else {
                    String::new()
                },
                terms.option("by")
            ),
            Self::UndrawnNames => {
                "no font was found that draws all the names, so the plot numbers \
                                   the columns; an .svg plot names them"
                    .to_owned()
            }
            Self::TimeAcrossUnused { reason } => format!(
                "the columns are named by times, but the rows are not filled along time, since {reason}"
            ),
            Self::EmptySeries { rows, first } => format!(
                "{} no value at any time, first row {}, so gaps there stay gaps",
                rows_have(*rows as u64),
                *first as u64 + terms.first_index()
            ),
            Self::OtherSpacing { fitted, found } => format!(
                "the model was fitted to rows that come {fitted}, but these come {found}; a new \
                 model would fill them better"
            ),
        }
    }
}

fn list_lines(columns: &[Column], are_rows: bool, terms: &dyn Terms) -> String {
    list_columns(columns, terms).replacen("column", if are_rows { "row" } else { "column" }, 1)
}

fn rows_have(rows: u64) -> String {
    if rows == 1 { "1 row has".to_owned() } else { format!("{rows} rows have") }
}

impl From<Doubt> for Warning {
    fn from(doubt: Doubt) -> Self {
        Self::Fill(doubt)
    }
}
