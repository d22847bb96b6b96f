//! What a fill found and did, in plain words or as JSON.

use std::fmt;
use std::path::Path;

use serde::Serialize;
use subtrack::fill::{Arrangement, ColumnSummary, Imputation, Model, Scale};
use subtrack::internal::{list, number};
use subtrack::{Reading, Written};

use crate::tables::{count, reading_lines, write_lines};

/// What a model has chosen, and the error that it expects.
#[derive(Serialize)]
pub(super) struct ModelReport {
    /// The rows behind the model.
    pub samples: u64,
    rank: usize,
    order: &'static str,
    period: Option<usize>,
    similar_rows: bool,
    expected_error: Option<ErrorReport>,
    pub by_column: Vec<ColumnReport>,
}

#[derive(Serialize)]
struct ErrorReport {
    cells: usize,
    error: f64,
    column_means: f64,
    interpolation: f64,
}

#[derive(Serialize)]
pub(super) struct ColumnReport {
    pub name: String,
    pub values: usize,
    pub scale: Scale,
    pub bounds: [Option<f64>; 2],
    pub decimals: Option<u8>,
    pub expected_error: Option<f64>,
    pub predictable: bool,
}

impl ModelReport {
    pub fn new(model: &Model) -> Self {
        let expected = model.expected_error();
        let column = |(at, column): (usize, ColumnSummary)| ColumnReport {
            name: (model.names().map(|names| names[at].clone()).filter(|name| !name.is_empty()))
                .unwrap_or_else(|| (at + 1).to_string()),
            values: column.values,
            scale: column.scale,
            bounds: <[f64; 2]>::from(column.bounds)
                .map(|bound| (bound.abs() < f64::MAX).then_some(bound)),
            decimals: column.decimals,
            expected_error: expected.and_then(|expected| expected.by_column[at]),
            predictable: expected.is_none_or(|expected| !expected.unpredictable.contains(&at)),
        };
        Self {
            samples: model.samples(),
            rank: model.rank(),
            order: if model.is_ordered() { "time" } else { "none" },
            period: model.period(),
            similar_rows: model.uses_similar_rows(),
            expected_error: expected.map(|expected| ErrorReport {
                cells: expected.cells,
                error: expected.error,
                column_means: expected.column_means,
                interpolation: expected.interpolation,
            }),
            by_column: model.columns().into_iter().enumerate().map(column).collect(),
        }
    }

    fn named(&self, is_meant: impl Fn(&ColumnReport) -> bool) -> Option<String> {
        let names = self.by_column.iter().filter(|column| is_meant(column));
        let names: Vec<String> =
            names.map(|column| column.name.replace(char::is_control, " ")).collect();
        match names.len() {
            0 => None,
            all if all == self.by_column.len() && all > 3 => Some("all columns".to_owned()),
            _ => Some(list(names.into_iter())),
        }
    }

    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let order = match (self.order, self.period) {
            ("none", _) => "the rows are in no order, so each is filled from itself".to_owned(),
            (_, Some(period)) => {
                format!("the rows are in time order, with a cycle of {period} rows")
            }
            (_, None) => "the rows are in time order, with no cycle".to_owned(),
        };
        let shared = match self.rank {
            _ if self.by_column.len() == 1 => "one column, filled from itself".to_owned(),
            0 => "the columns share nothing".to_owned(),
            rank => format!("the columns share {}", count(rank as u64, "pattern")),
        };
        let similar = if self.similar_rows { "; similar rows have a say too" } else { "" };
        let scales =
            [(Scale::Log, "logarithms"), (Scale::Root, "square roots")].map(|(scale, words)| {
                self.named(|column| column.scale == scale)
                    .map(|names| format!("{words} for {names}"))
            });
        let scales: Vec<String> = scales.into_iter().flatten().collect();
        let mut lines = vec![
            ("model", format!("rank {}: {shared}{similar}", self.rank)),
            ("order", order),
            (
                "scales",
                if scales.is_empty() {
                    "the values as they are".to_owned()
                } else {
                    scales.join("; ")
                },
            ),
        ];
        let Some(ErrorReport { cells, error, column_means, interpolation }) = self.expected_error
        else {
            return lines;
        };
        let short = |error: f64| number(format!("{error:.2e}").parse().unwrap_or(error));
        let [error, column_means, interpolation] = [error, column_means, interpolation].map(short);
        let own = self.by_column.iter().filter_map(|column| {
            let (name, error) =
                (column.name.replace(char::is_control, " "), short(column.expected_error?));
            // A bare number before the error would read as part of it.
            let kind = if name.parse::<f64>().is_ok() { "column " } else { "" };
            Some(format!("{error} for {kind}{name}"))
        });
        lines.extend([
            ("accuracy", format!("on average, expect a fill to be off by {error} standard deviations of its column")),
            ("", format!("column means are off by {column_means} and interpolation by {interpolation}, on the same {}", count(cells as u64, "hidden value"))),
            ("", format!("in the columns' own units: {}", list(own.collect::<Vec<_>>().into_iter()))),
        ]);
        let unpredictable = self.named(|column| !column.predictable);
        lines
            .extend(unpredictable.map(|names| {
                ("", format!("cannot be predicted better than by the mean: {names}"))
            }));
        lines
    }
}

#[derive(Serialize)]
pub(super) struct FillReport {
    #[serde(flatten)]
    reading: Reading,
    algorithm: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    arrangement: Option<Arrangement>,
    #[serde(flatten)]
    model: Option<ModelReport>,
    #[serde(skip)]
    is_saved: bool,
    filled_cells: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    unfilled_cells: Option<u64>,
    outlier_cells: u64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    written: Vec<String>,
}

fn files<'a>(paths: impl Iterator<Item = &'a Path>) -> Vec<String> {
    paths.filter(|path| *path != Path::new("-")).map(|path| path.display().to_string()).collect()
}

impl FillReport {
    pub fn of_table<'a>(
        imputed: &Imputation,
        is_saved: bool,
        paths: impl Iterator<Item = &'a Path>,
    ) -> Self {
        Self {
            reading: imputed.reading.clone(),
            algorithm: "fill",
            arrangement: Some(imputed.arrangement.clone()),
            model: Some(ModelReport::new(&imputed.model)),
            is_saved,
            filled_cells: imputed.filled_cells,
            unfilled_cells: Some(imputed.unfilled_cells),
            outlier_cells: imputed.outliers.len() as u64,
            written: files(paths),
        }
    }

    pub fn of_stream<'a>(written: Written, paths: impl Iterator<Item = &'a Path>) -> Self {
        Self {
            reading: written.reading,
            algorithm: "fill",
            arrangement: None,
            model: None,
            is_saved: false,
            filled_cells: written.filled_cells,
            unfilled_cells: None,
            outlier_cells: written.outlier_cells,
            written: files(paths),
        }
    }
}

fn arrangement_lines(arrangement: &Arrangement, is_ordered: bool) -> Vec<(&'static str, String)> {
    let Arrangement { time_columns, spacing, absent_times, added_rows, series, variables, .. } =
        arrangement;
    let spacing = spacing.as_deref().unwrap_or("on no regular grid");
    let mut lines = Vec::new();
    lines.extend(variables.map(|variables| {
        ("long", format!("{}, each filled as a column", count(variables as u64, "variable")))
    }));
    let role = if is_ordered { "kept apart under one model" } else { "unused without time order" };
    lines.extend((*series > 0).then(|| ("groups", format!("{series} series, {role}"))));
    if arrangement.is_across {
        lines.push(("time", format!("across the columns, {spacing}, so the table is turned: below, a column is one of its rows")));
    } else if arrangement.has_times {
        let absent = match (*absent_times, *added_rows) {
            (0, 0) => String::new(),
            (absent, 0) => {
                format!("; {} (--complete-time writes such rows)", count(absent, "absent time"))
            }
            (_, added) => format!("; {} added", count(added, "row")),
        };
        lines.push(("time", format!("from {}, {spacing}{absent}", time_columns.join(", "))));
    }
    lines
}

impl fmt::Display for FillReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = reading_lines(&self.reading, "not fitted; gaps in text columns stay");
        let is_ordered = self.model.as_ref().is_none_or(|model| model.order != "none");
        lines.extend(self.arrangement.iter().flat_map(|own| arrangement_lines(own, is_ordered)));
        match &self.model {
            Some(model) if self.is_saved => {
                lines.push((
                    "saved",
                    format!(
                        "what follows was found on the model's own {}",
                        count(model.samples, "row")
                    ),
                ));
                lines.extend(model.lines());
            }
            Some(model) => lines.extend(model.lines()),
            None => lines.push(("model", "each row filled from itself and the past".to_owned())),
        }
        if self.outlier_cells > 0 {
            lines.push((
                "outliers",
                format!("{} kept, but left out of the model", count(self.outlier_cells, "cell")),
            ));
        }
        let left = self.unfilled_cells.filter(|&gaps| gaps > 0);
        let left = left.map_or(String::new(), |gaps| format!("; {} left", count(gaps, "gap")));
        lines.push(match self.reading.missing_share == 0.0 && self.filled_cells == 0 {
            true => ("filled", "nothing, since the table has no gaps".to_owned()),
            false => ("filled", count(self.filled_cells, "cell") + &left),
        });
        lines.extend(self.written.iter().map(|path| ("wrote", path.clone())));
        write_lines(f, &lines)
    }
}
