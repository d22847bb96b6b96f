//! Complex `.npy` arrays.

use subtrack_model::{c64, draw_snapshot};

use super::*;

const SOURCES: [(f64, f64); 2] = [(-0.2, 1.0), (0.11, 2.0)];
const ROWS: usize = 800;

fn npy(rows: &[[c64; COLUMNS]]) -> Vec<u8> {
    let shape = format!("({}, {COLUMNS})", rows.len());
    let header = format!("{{'descr': '<c16', 'fortran_order': False, 'shape': {shape}}}");
    let parts = rows.iter().flatten().flat_map(|z| [z.re, z.im]).flat_map(f64::to_le_bytes);
    let start = b"\x93NUMPY\x01\x00\x76\x00".iter().copied();
    start.chain(format!("{header:117}\n").into_bytes()).chain(parts).collect()
}

/// `array.npy` has gaps, and `first.npy` and `rest.npy` are its halves. Returns it without gaps.
fn array() -> (Folder, Vec<[c64; COLUMNS]>) {
    let (folder, mut rng) = (Folder::with(&csv(&truth(50, 1))), trial_rng(1, 0));
    let mut whole = vec![[c64::ZERO; COLUMNS]; ROWS];
    whole.iter_mut().for_each(|row| draw_snapshot(row, &SOURCES, 1.0, NOISE, &mut rng));
    let hide = |r: usize, c: usize| if is_hidden(r, c) { f64::NAN.into() } else { whole[r][c] };
    let rows: Vec<_> = (0..ROWS).map(|r| std::array::from_fn(|c| hide(r, c))).collect();
    for (name, rows) in [("array", &rows[..]), ("first", &rows[..400]), ("rest", &rows[400..])] {
        folder.write(&format!("{name}.npy"), npy(rows));
    }
    (folder, whole)
}

#[test]
fn gaps_are_filled_to_the_noise_and_values_kept() {
    let (folder, whole) = array();
    assert_eq!(folder.run("fit array.npy --rank 2 -o m.npz --json").json()["algorithm"], "petrels");
    assert_eq!(folder.run("show m.npz --json").json()["samples"], ROWS);
    for model in ["--rank 2", "--model m.npz", "--rank 2 --algorithm grouse"] {
        folder.run(&format!("impute array.npy {model} -o filled.npy"));
        let bytes = folder.read("filled.npy");
        let parts = bytes[bytes.len() - 16 * ROWS * COLUMNS..].as_chunks().0;
        let mut squares = Vec::new();
        for (k, pair) in parts.chunks(2).enumerate() {
            let (r, c) = (k / COLUMNS, k % COLUMNS);
            let error =
                c64::new(f64::from_le_bytes(pair[0]), f64::from_le_bytes(pair[1])) - whole[r][c];
            assert!(is_hidden(r, c) || error == c64::ZERO);
            squares.extend(is_hidden(r, c).then(|| error.norm_sqr()));
        }
        let error = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
        assert!(error < 1.5 * NOISE, "{model}: {error}");
    }
    let scores = folder.run("transform array.npy --model m.npz").stdout;
    assert!(scores.starts_with("pc1_re,pc1_im,pc2_re,pc2_im,residual\n"));
}

#[test]
fn sources_are_found_and_a_saved_model_goes_on() {
    let (folder, _) = array();
    let answers = folder.run("track array.npy --rank 2 --sources").stdout;
    assert!(answers.lines().next().unwrap().ends_with("residual,f1,f2"));
    let last = parse(&answers).pop().unwrap();
    assert!(
        last[5..].iter().zip(SOURCES).all(|(f, source)| (f - source.0).abs() < 1e-3),
        "{last:?}"
    );

    folder.run("track first.npy --rank 2 --save m.npz");
    let resumed =
        parse(&folder.run("track rest.npy --resume m.npz --sources").stdout).pop().unwrap();
    assert!(resumed.iter().zip(&last).all(|(a, b)| (a - b).abs() < 1e-9), "{resumed:?}");
}

#[test]
fn what_is_for_real_samples_is_refused() {
    let (folder, _) = array();
    folder.run("fit array.npy --rank 2 -o complex.npz");
    folder.run("fit data.csv --rank 2 -o real.npz");
    for (arguments, code, part) in [
        ("fit array.npy --rank 2 --algorithm em", 2, "em does not take complex samples"),
        ("fit array.npy --rank 2 --robust", 2, "is for real samples"),
        ("fit array.npy --rank auto", 2, "--rank auto is for real samples"),
        ("impute array.npy", 2, "need --rank"),
        ("track data.csv --rank 2 --sources", 2, "needs complex samples"),
        ("track array.npy --rank 12 --sources", 1, "more than 12 sensors"),
        ("transform array.npy --model real.npz", 1, "a model of real samples"),
        ("transform data.csv --model complex.npz", 1, "a model of complex samples"),
        ("transform array.npy --model complex.npz -o complex.npz", 1, "same file"),
    ] {
        folder.fails(arguments, code, part);
    }
}
