//! The fill model's flags.

use std::path::PathBuf;

use clap::ValueEnum;
use subtrack::fill::{Impute, Model, Order};

use super::first_given;

/// Each draw is an open file until all are written.
const MOST_DRAWS: i64 = 200;

#[derive(Clone, Copy, ValueEnum)]
enum OrderName {
    Time,
    None,
}

#[derive(Clone)]
struct Bounds {
    column: String,
    low: Option<f64>,
    high: Option<f64>,
}

fn parse_bounds(text: &str) -> Result<Bounds, String> {
    let side = |side: &str| match side.trim() {
        "" => Some(None),
        number => number.parse().ok().filter(|bound: &f64| !bound.is_nan()).map(Some),
    };
    let parse = || {
        let (column, range) = text.rsplit_once('=')?;
        let (low, high) = range.split_once(':')?;
        Some(Bounds { column: column.to_owned(), low: side(low)?, high: side(high)? })
    };
    parse().ok_or_else(|| "expected NAME=LOW:HIGH, such as humidity=0:100 or depth=0:".into())
}

/// For a table and a stream alike.
#[derive(clap::Args)]
#[command(next_help_heading = "The fill (found from the data unless given)")]
pub struct FillArgs {
    /// Whether the rows are in time order
    #[arg(long, value_name = "ORDER")]
    order: Option<OrderName>,

    /// The length of a cycle, such as 24 for the days of hourly rows, or 0 for no cycle
    #[arg(long, value_name = "ROWS", allow_negative_numbers = true)]
    period: Option<usize>,

    /// Keep a column's fills within bounds, as in humidity=0:100. May be repeated
    ///
    /// A side that is left empty keeps the bound that the column's values suggest. Write inf or
    /// -inf to have no bound on that side.
    #[arg(long, value_name = "NAME=LOW:HIGH", value_parser = parse_bounds)]
    bounds: Vec<Bounds>,

    /// Keep every digit of a fill, instead of rounding it like the other values of its column
    #[arg(long)]
    no_round: bool,
}

impl FillArgs {
    pub fn first_given(&self) -> Option<&'static str> {
        first_given([
            ("--order", self.order.is_some()),
            ("--period", self.period.is_some()),
            ("--bounds", !self.bounds.is_empty()),
            ("--no-round", self.no_round),
        ])
    }

    pub(super) fn job(&self, model: Option<Model>, seed: u64) -> Impute {
        let job = model.map_or_else(Impute::new, Impute::with_model);
        let mut job = job.seed(seed).order(match self.order {
            Some(OrderName::Time) => Order::Time,
            Some(OrderName::None) => Order::None,
            None => Order::Auto,
        });
        job = self.period.into_iter().fold(job, Impute::period);
        for Bounds { column, low, high } in &self.bounds {
            job = job.bounds(column.as_str(), *low, *high);
        }
        if self.no_round { job.round(false) } else { job }
    }
}

/// For a whole table only.
#[derive(clap::Args)]
pub struct TableArgs {
    /// Leave a run of gaps in a column wholly unfilled if it is longer than this
    #[arg(long, value_name = "ROWS", allow_negative_numbers = true)]
    max_gap: Option<usize>,

    /// The column that gives the time, or several that do so together, as in date,hour
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = ROWS)]
    time: Vec<String>,

    /// How the time is spelled, as in '%d/%m/%Y %H:%M'
    #[arg(long, value_name = "FORMAT", help_heading = ROWS)]
    date_format: Option<String>,

    /// Also write a filled row for each time that the table lacks
    #[arg(long, help_heading = ROWS)]
    complete_time: bool,

    /// Keep apart the series that this column names, such as patients or sites. Several columns may
    /// be listed, as in country,site
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = ROWS)]
    by: Vec<String>,

    /// The column of a long table that says which variable a row holds
    #[arg(long, value_name = "NAME", help_heading = ROWS)]
    long: Option<String>,

    /// Write the lower ends of the fills' intervals, in the table's shape
    #[arg(long, value_name = "FILE", help_heading = MORE)]
    pub(super) lower: Option<PathBuf>,

    /// Write the upper ends of those intervals
    #[arg(long, value_name = "FILE", help_heading = MORE)]
    pub(super) upper: Option<PathBuf>,

    /// The share of the true values that the intervals hold [default: 0.9]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, help_heading = MORE)]
    pub(super) level: Option<f64>,

    /// Write K plausible tables instead of one, for multiple imputation. Put {} in the output's
    /// name for their numbers, as in -o 'draw-{}.csv'
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..=MOST_DRAWS),
          help_heading = MORE)]
    pub(super) draws: Option<u16>,

    /// Write a table with 1 in each cell that was filled, and 0 in the others
    #[arg(long, value_name = "FILE", help_heading = MORE)]
    pub(super) flags: Option<PathBuf>,

    /// Draw the gaps, and some columns with their fills, as .svg or .png
    #[arg(long, value_name = "FILE", help_heading = MORE)]
    pub(super) plot: Option<PathBuf>,

    /// Save the model, so that --model can fill new rows with it
    #[arg(long, value_name = "MODEL.npz", help_heading = MORE)]
    pub(super) save: Option<PathBuf>,
}

const ROWS: &str = "Time, groups and long tables";
const MORE: &str = "More results";

impl TableArgs {
    pub fn first_given(&self) -> Option<&'static str> {
        first_given([
            ("--max-gap", self.max_gap.is_some()),
            ("--time", !self.time.is_empty()),
            ("--date-format", self.date_format.is_some()),
            ("--complete-time", self.complete_time),
            ("--by", !self.by.is_empty()),
            ("--long", self.long.is_some()),
            ("--lower", self.lower.is_some()),
            ("--upper", self.upper.is_some()),
            ("--level", self.level.is_some()),
            ("--draws", self.draws.is_some()),
            ("--flags", self.flags.is_some()),
            ("--plot", self.plot.is_some()),
            ("--save", self.save.is_some()),
        ])
    }

    pub(super) fn apply(&self, job: Impute) -> Impute {
        let job = job.time(&self.time).by(&self.by).complete_time(self.complete_time);
        let job = self.max_gap.into_iter().fold(job, Impute::max_gap);
        let job = self.level.into_iter().fold(job, Impute::level);
        let job = self.date_format.iter().fold(job, Impute::date_format);
        self.long.iter().fold(job, Impute::long)
    }
}
