//! `fit`, `impute`, `transform` and `track`.

mod complex;
mod files;
mod fill;
mod fit;
mod impute;
#[cfg(unix)]
mod manual;
mod robust;
mod threads;
mod track;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use subtrack_model::{SampleBuffer, Signal, Stream, random_basis, trial_rng};
use tempfile::TempDir;

type Rows = Vec<Vec<f64>>;

const COLUMNS: usize = 12;
const NOISE: f64 = 0.1;

/// Complete rows near a subspace of rank 3, which `seed` chooses.
fn truth(count: usize, seed: u64) -> Rows {
    let shift =
        |row: Vec<f64>| row.iter().zip(0..).map(|(value, c)| value + f64::from(c)).collect();
    centred(count, seed, [8.0, 5.0, 3.0]).into_iter().map(shift).collect()
}

fn centred(count: usize, seed: u64, lambda: [f64; 3]) -> Rows {
    let mut rng = trial_rng(seed, 0);
    let basis = random_basis(COLUMNS, 3, &mut rng).unwrap();
    let signal = Signal::new(&lambda, 1.0, NOISE).unwrap();
    let mut stream = Stream::new(basis.as_ref(), &signal, rng).unwrap();
    let mut buffer = SampleBuffer::default();
    let row = |_| {
        stream.draw(&mut buffer);
        buffer.sample().entries().map(|(_, value)| value).collect()
    };
    (0..count).map(row).collect()
}

fn is_hidden(row: usize, column: usize) -> bool {
    (row * 7 + column * column + row / 5 * column).is_multiple_of(5)
}

fn with_gaps(rows: &[Vec<f64>]) -> Rows {
    let hide = |r, c, value| if is_hidden(r, c) { f64::NAN } else { value };
    let row = |(r, row): (usize, &Vec<f64>)| {
        row.iter().enumerate().map(|(c, &v)| hide(r, c, v)).collect()
    };
    rows.iter().enumerate().map(row).collect()
}

fn line(row: &[f64]) -> String {
    row.iter().map(f64::to_string).collect::<Vec<_>>().join(",").replace("NaN", "") + "\n"
}

/// With the header `c0,c1,...`.
fn csv(rows: &[Vec<f64>]) -> String {
    let names: Vec<String> = (0..rows[0].len()).map(|column| format!("c{column}")).collect();
    rows.iter().fold(names.join(",") + "\n", |text, row| text + &line(row))
}

fn numbers(line: &str) -> Vec<f64> {
    let number = |cell: &str| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() };
    line.split(',').map(number).collect()
}

fn parse(csv: &str) -> Rows {
    csv.lines().skip(1).map(numbers).collect()
}

/// The root mean square error in the hidden cells.
fn error(filled: &Rows, truth: &Rows) -> f64 {
    assert_eq!(filled.len(), truth.len());
    let cells = (0..truth.len()).flat_map(|r| (0..COLUMNS).map(move |c| (r, c)));
    let squares: Vec<f64> = cells
        .filter(|&(r, c)| is_hidden(r, c))
        .map(|(r, c)| (filled[r][c] - truth[r][c]).powi(2))
        .collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// A folder in which commands run.
struct Folder(TempDir);

struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Folder {
    /// Holds `data.csv`.
    fn with(data: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("data.csv", data);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_subtrack"));
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command
    }

    fn pipe(&self, input: &str, arguments: &str) -> Outcome {
        let mut command = assert_cmd::Command::from_std(self.command(arguments));
        let output = command.write_stdin(input).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> Outcome {
        self.pipe("", arguments).succeeded()
    }

    #[track_caller]
    fn fails(&self, arguments: &str, code: i32, part: &str) {
        let outcome = self.pipe("", arguments);
        assert_eq!(outcome.code, Some(code), "{arguments}: {}", outcome.stderr);
        assert!(outcome.stderr.contains(part), "{arguments}: {}", outcome.stderr);
    }
}

impl Outcome {
    #[track_caller]
    fn succeeded(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
