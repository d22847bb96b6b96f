//! `subtrack show` for a fill model.

use std::fmt::Write as _;
use std::io::{self, BufWriter, Write};

use anyhow::Result;
use subtrack::fill::{Model, Scale};
use subtrack::internal::number;

use super::report::{ColumnReport, ModelReport};
use crate::tables::{count, write_lines, write_table};

fn row(column: &ColumnReport) -> Vec<String> {
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let scale = match column.scale {
        Scale::Log => "log",
        Scale::Root => "root",
        _ => "linear",
    };
    let [low, high] = column.bounds.map(|bound| or_dash(bound.map(number)));
    let decimals = or_dash(column.decimals.map(|decimals| decimals.to_string()));
    let (name, error) =
        (column.name.replace(char::is_control, " "), or_dash(column.expected_error.map(number)));
    vec![name, column.values.to_string(), scale.to_owned(), low, high, decimals, error]
}

/// Prints what the model has found, with its first `top` columns.
pub fn show(model: &Model, top: usize, as_json: bool) -> Result<()> {
    let (report, mut out) = (ModelReport::new(model), BufWriter::new(io::stdout().lock()));
    let columns = report.by_column.len();
    if as_json {
        let mut json = serde_json::to_value(&report)?;
        (json["algorithm"], json["dimension"], json["columns"]) =
            ("fill".into(), columns.into(), model.names().into());
        writeln!(out, "{json}")?;
        return Ok(out.flush()?);
    }
    let mut text = String::new();
    let size = [count(report.samples, "row"), count(columns as u64, "column")];
    writeln!(
        text,
        "a fill model of {}, for `impute --model` and `track --impute --resume`\n",
        size.join(" × ")
    )?;
    write_lines(&mut text, &report.lines())?;
    writeln!(out, "{text}")?;
    let header = ["column", "values", "scale", "lowest", "highest", "decimals", "error"];
    let rows = [header.map(String::from).to_vec()]
        .into_iter()
        .chain(report.by_column.iter().take(top).map(row));
    write_table(&mut out, &rows.collect::<Vec<_>>())?;
    if top < columns {
        writeln!(out, "\nThese are the first {top} columns; --top {columns} or --json gives all.")?;
    }
    Ok(out.flush()?)
}
