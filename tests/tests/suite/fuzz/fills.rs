use std::io::Cursor;
use std::path::Path;

use subtrack::fill::{Impute, Model, Outputs};
use subtrack::{Data, Error, Silent};
use subtrack_io::{ReadOptions, Table};

use super::engine::Target;
use super::models::{pack, unpack};

const NOWHERE: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

/// The input's length picks the options, so that mutations try them all.
fn fill(input: &[u8]) -> Result<String, Error> {
    let job = Impute::new().threads(1);
    let job = match input.len() % 8 {
        0 => job.time(["1"]),
        1 => job.by(["k"]),
        2 => job.long("k"),
        3 => job.complete_time(true),
        4 => job.complete_time(true).long("k"),
        _ => job,
    };
    let table = Table::from_stream("t", Cursor::new(input.to_vec()), ReadOptions::default());
    let imputed = job.run(&mut Data::keeping(table)?, Path::new(NOWHERE), &Silent)?;
    Ok(format!("{:?}", imputed.arrangement))
}

#[test]
fn times() {
    let table = |header: &str, time: fn(usize) -> String| {
        let row = |t: usize| format!("{},k{},{}\n", time(t * 5 / 4), t % 2, ["1", "", "4"][t % 3]);
        (format!("{header},k,a\n") + &(0..8).map(row).collect::<String>()).into_bytes()
    };
    let seeds = vec![
        table("time", |t| format!("2021-10-31T{t:02}:30:00+02:00")),
        table("date,time", |t| format!("13/1/21,{}:15 PM", t + 1)),
        table("year,month,day,hour", |t| format!("2020,2,29,{}", t + 16)),
        table("year,week", |t| format!("2020,{}", t + 45)),
        table("when", |t| format!("{}Q{}", 2000 + t / 4, t % 4 + 1)),
        table("date", |t| format!("2020-{:02}-28", t + 1)),
        table("timestamp", |t| (1_700_000_000 + 60 * t).to_string()),
        b"k,2001,2002,2003,2005\nx,1,,3,4\ny,2,3,,5\n".to_vec(),
    ];
    let tokens =
        &["-", "/", ":", "T", " ", "Z", "+25:00", " CET", "24", "9999", "Q", "年", ",", "."];
    Target { name: "times", seeds, tokens, rounds: 300 }
        .fuzz(|input| fill(input).map_err(|error| error.to_string()));
}

/// A model that opens must fill in finite numbers, or refuse.
#[test]
fn fill_models() {
    let cell = |k: usize| if k % 7 == 3 { f64::NAN } else { 2.0 + (0.1 * k as f64).sin() };
    let rows: Vec<f64> = (0..3 * 60).map(cell).collect();
    let fit = |job: Impute| job.fit(&mut Data::from_rows(&rows, 3)?, &Silent)?.model.to_bytes();
    let jobs = [Impute::new(), Impute::new().period(5)];
    let seeds = jobs.map(|job| unpack(&fit(job).unwrap())).into();
    let open_and_use = |file: &[u8]| -> Result<String, Error> {
        let [mut filled, mut lower, mut draw] = [const { Vec::new() }; 3];
        let outputs = Outputs::from(&mut filled).lower(&mut lower).draw(&mut draw);
        let job = Impute::with_model(Model::from_bytes(file)?).threads(1);
        let imputed = job.run(&mut Data::from_rows(&rows[..30], 3)?, outputs, &Silent)?;
        let bad = [filled, lower, draw].concat().iter().filter(|value| !value.is_finite()).count();
        assert_eq!(bad as u64, 3 * imputed.unfilled_cells);
        Ok(String::new())
    };
    let tokens = &["\0\0\0\0\0\0\0\0", "9\0\0\0", "-\0\0\0"];
    Target { name: "fill-models", seeds, tokens, rounds: 300 }.fuzz(|input| {
        let file = pack(input).map_err(|error| error.to_string())?;
        open_and_use(&file).map_err(|error| error.to_string())
    });
}
