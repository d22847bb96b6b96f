use std::io::{Cursor, Read, Write};

use subtrack_algorithms::{Algorithm, Sample, StreamingPca};
use subtrack_io::ModelFile;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::engine::Target;

const TOKENS: &[&str] =
    &["<f8", "<u8", "<U9", "(", ")", ",", "0,", "True", "PK\x03\x04", "\0\0\0\0\0\0\0\0"];
/// Stands before each array's name in an unpacked model.
const MARK: &str = "@member@";

fn row(number: usize, dimension: usize) -> Vec<f64> {
    let value = |column: usize| ((number * (column + 2)) as f64).sin() + (number % 7) as f64;
    (0..dimension)
        .map(|c| if (number + c).is_multiple_of(5) { f64::NAN } else { value(c) })
        .collect()
}

/// Each algorithm, within its warm-up and after it.
fn models() -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for (&algorithm, rows) in Algorithm::ALL.iter().flat_map(|a| [(a, 6), (a, 400)]) {
        let builder = StreamingPca::builder(4, 2).algorithm(algorithm);
        let builder =
            if files.len() % 3 == 0 { builder.standardize(true).memory(50.0) } else { builder };
        let mut pca = builder.robust(files.len() % 4 == 1).build().unwrap();
        (0..rows).for_each(|number| pca.update(Sample::dense(&row(number, 4))).unwrap());
        let names = ["a", "b", "c", "é"].map(String::from).to_vec();
        let mut file = Vec::new();
        ModelFile::new(pca, Some(names)).unwrap().write_to(&mut file).unwrap();
        files.push(file);
    }
    files
}

/// A model that opens must answer in finite numbers, and go on learning.
fn open_and_use(file: &[u8]) -> Result<String, String> {
    let (mut pca, _) = ModelFile::from_bytes(file).map_err(|error| error.to_string())?.into_parts();
    for number in 0..3 {
        let row = row(number, pca.dimension());
        let projection = pca.transform(Sample::dense(&row)).map_err(|error| error.to_string())?;
        assert!(projection.scores().iter().all(|score| score.is_finite()), "{projection:?}");
        pca.track_impute(&mut row.clone()).map_err(|error| error.to_string())?;
    }
    Ok(pca.algorithm().to_string())
}

#[test]
fn model_archives() {
    Target { name: "model-archives", seeds: models(), tokens: TOKENS, rounds: 500 }
        .fuzz(open_and_use);
}

/// Checksums stop nearly all damage to an archive, so here the arrays are damaged before packing.
#[test]
fn model_arrays() {
    let seeds = models().iter().map(|file| unpack(file)).collect();
    let target = Target { name: "model-arrays", seeds, tokens: TOKENS, rounds: 1000 };
    target.fuzz(|input| open_and_use(&pack(input).map_err(|error| error.to_string())?));
}

/// Everything stays at a multiple of eight bytes, where mutations put whole numbers.
pub(super) fn unpack(file: &[u8]) -> Vec<u8> {
    let mut archive = ZipArchive::new(Cursor::new(file)).unwrap();
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let (mut member, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        member.read_to_end(&mut bytes).unwrap();
        members.resize(members.len().next_multiple_of(8), b' ');
        members.extend(
            format!("{MARK}{:<48}{:<8}", member.name().unwrap(), bytes.len()).bytes().chain(bytes),
        );
    }
    members
}

pub(super) fn pack(mut members: &[u8]) -> zip::result::ZipResult<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    while let Some(start) = members.windows(MARK.len()).position(|bytes| bytes == MARK.as_bytes())
        && let Some((label, rest)) = members[start + MARK.len()..].split_at_checked(56)
    {
        let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored);
        archive.start_file(text(&label[..48]), options)?;
        let length = text(&label[48..]).parse().unwrap_or(0).min(rest.len());
        archive.write_all(&rest[..length])?;
        members = rest;
    }
    Ok(archive.finish()?.into_inner())
}
