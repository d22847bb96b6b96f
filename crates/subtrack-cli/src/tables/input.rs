//! The flags that say how to read a table.

use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;
use subtrack::Data;
use subtrack_io::{Decimal, ModelFile, ReadOptions, Separator, Table};

use crate::usage;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the table (detected unless given)")]
pub struct InputArgs {
    /// A word or number that means "missing", besides NA, NaN, null and the like. Write NAME=VALUE
    /// if it holds in one column only. May be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    na: Vec<String>,

    /// Use only these columns, and copy the others unchanged
    ///
    /// The list may hold names, positions from 1, ranges, and patterns with * or ?, as in
    /// temp,7:12,wind:,'rain *'. An item that is exactly a column's name means that column. With
    /// --transpose, the list picks among the file's rows.
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    columns: Vec<String>,

    /// Copy these columns unchanged, and do not model them. The list is as for --columns
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    labels: Vec<String>,

    /// The file has a sample in each column, not in each row
    #[arg(long)]
    transpose: bool,

    /// What separates the cells. `space` means any run of spaces and tabs
    #[arg(long, value_name = "NAME")]
    separator: Option<SeparatorName>,

    /// The decimal mark. The other mark may then group thousands
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalName>,

    /// The encoding of text without a byte-order mark, such as windows-1251 or gbk
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// The first line holds the columns' names, even if they are numbers
    #[arg(long, conflicts_with = "no_header")]
    header: bool,

    /// The first line is data
    #[arg(long)]
    no_header: bool,

    /// The sheet of a workbook, by name or position [default: the first with a table of numbers]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,

    /// Ignore this many lines at the top
    #[arg(long, value_name = "LINES")]
    skip: Option<u64>,

    /// How many threads to use. The result is the same for any number [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1024),
          allow_negative_numbers = true, help_heading = None::<&str>)]
    threads: Option<u16>,
}

#[derive(Clone, Copy, ValueEnum)]
enum SeparatorName {
    #[value(alias = ",")]
    Comma,
    #[value(alias = ";")]
    Semicolon,
    #[value(aliases = ["\t", "\\t"])]
    Tab,
    #[value(alias = "|")]
    Bar,
    #[value(alias = " ")]
    Space,
}

#[derive(Clone, Copy, ValueEnum)]
enum DecimalName {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

impl InputArgs {
    /// Opens a table whose columns, if there is a model, are put in the model's order.
    pub fn open(&self, path: &Path, model: Option<&ModelFile>) -> Result<Table> {
        Ok(Table::open(path, self.options(model))?)
    }

    /// Opens a stream, whose next row may be long in coming.
    pub fn open_live(&self, path: &Path, options: ReadOptions) -> Result<Data<'static>> {
        let table = Table::open(path, options.live(true))?;
        if table.is_stream() && self.transpose {
            return Err(usage(
                "--transpose needs the whole table, so track takes it only for a file",
            ));
        }
        Ok(Data::from_table(table)?.with_threads(self.threads()))
    }

    /// Whether any flag but --transpose is given.
    pub fn describes_text(&self) -> bool {
        let lists = [&self.na, &self.columns, &self.labels].iter().any(|list| !list.is_empty());
        let marks = self.separator.is_some() || self.decimal.is_some() || self.encoding.is_some();
        lists
            || marks
            || self.header
            || self.no_header
            || self.skip.is_some()
            || self.sheet.is_some()
    }

    pub fn threads(&self) -> usize {
        self.threads.unwrap_or(0).into()
    }

    pub fn is_transposed(&self) -> bool {
        self.transpose
    }

    /// How to read a table whose columns, if there is a model, are put in the model's order.
    pub fn options(&self, model: Option<&ModelFile>) -> ReadOptions {
        let mut options = ReadOptions::default()
            .na(&self.na)
            .columns(&self.columns)
            .labels(&self.labels)
            .transpose(self.transpose)
            .skip(self.skip.unwrap_or(0));
        if let Some(separator) = self.separator {
            options = options.separator(match separator {
                SeparatorName::Comma => Separator::Comma,
                SeparatorName::Semicolon => Separator::Semicolon,
                SeparatorName::Tab => Separator::Tab,
                SeparatorName::Bar => Separator::Bar,
                SeparatorName::Space => Separator::Space,
            });
        }
        if let Some(decimal) = self.decimal {
            options = options.decimal(match decimal {
                DecimalName::Point => Decimal::Point,
                DecimalName::Comma => Decimal::Comma,
            });
        }
        if let Some(encoding) = &self.encoding {
            options = options.encoding(encoding);
        }
        if let Some(sheet) = &self.sheet {
            options = options.sheet(sheet);
        }
        if self.header || self.no_header {
            options = options.header(self.header);
        }
        if let Some(model) = model {
            options = options.for_model(model);
        }
        options
    }
}
