use subtrack_algorithms::{Algorithm, ComplexSample, c64};

use super::*;

/// Rows near a plane in five columns, with gaps. The last column is never observed.
fn rows(range: std::ops::Range<u32>) -> Vec<f64> {
    let cell = |k: u32, i: u32| {
        let (t, x) = (f64::from(k), f64::from(i));
        let value = x + 3.0 * t.sin() * x.cos() + (1.7 * t).cos() * x + 0.1 * (t * t + t * x).sin();
        if i == 4 || (k + i).is_multiple_of(7) { f64::NAN } else { value }
    };
    range.flat_map(|k| (0..5).map(move |i| cell(k, i))).collect()
}

fn names() -> Vec<String> {
    ["a", "", "Größe", "温度 🌡", "x,\"y\"\n"].map(String::from).to_vec()
}

fn model(algorithm: Algorithm, samples: u32) -> ModelFile {
    let mut pca = StreamingPca::builder(5, 2).algorithm(algorithm).build().unwrap();
    pca.update_block(&rows(0..samples)).unwrap();
    ModelFile::new(pca, Some(names())).unwrap()
}

fn bytes(model: &ModelFile) -> Vec<u8> {
    let mut bytes = Vec::new();
    model.write_to(&mut bytes).unwrap();
    bytes
}

fn arrays(bytes: &[u8]) -> Vec<(String, Array)> {
    let mut archive = npz::Reader::new(Cursor::new(bytes)).unwrap();
    let names = archive.names().unwrap();
    names.into_iter().map(|name| (name.clone(), archive.array(&name).unwrap())).collect()
}

/// A model in which one array is replaced, or left out.
fn opened_with(name: &str, array: Option<Array>) -> Result<ModelFile, Error> {
    let others = arrays(&bytes(&model(Algorithm::Em, 250))).into_iter().filter(|old| old.0 != name);
    let mut changed = Vec::new();
    npz::write(&mut changed, others.chain(array.map(|array| (name.to_owned(), array))), None)
        .unwrap();
    ModelFile::from_bytes(&changed)
}

fn error_with(name: &str, array: Option<Array>) -> String {
    opened_with(name, array).unwrap_err().to_string()
}

fn gap(left: &StreamingPca, right: &StreamingPca) -> f64 {
    let (left, right) = (left.components().unwrap(), right.components().unwrap());
    (0..10).map(|k| (left[(k % 2, k / 2)] - right[(k % 2, k / 2)]).abs()).sum()
}

#[test]
fn a_saved_model_resumes_as_if_never_saved() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.npz");
    for &algorithm in Algorithm::ALL {
        for cut in [10, 333] {
            model(algorithm, cut).save(&path).unwrap();
            let (mut pca, columns) = ModelFile::open(&path).unwrap().into_parts();
            pca.update_block(&rows(cut..600)).unwrap();
            assert!(gap(&pca, model(algorithm, 600).pca()) < 1e-11, "{pca:?}");
            assert_eq!(columns, Some(names()));
        }
    }
    let unnamed = ModelFile::new(model(Algorithm::Em, 10).into_parts().0, None).unwrap();
    assert_eq!(ModelFile::from_bytes(&bytes(&unnamed)).unwrap().names(), None);
}

/// The fixtures were written by release 0.1.0, and must never be written again.
#[test]
fn files_of_version_1_open_and_resume() {
    let online = Algorithm::ALL[..5].iter().map(|&algorithm| (algorithm.name(), algorithm, 250));
    for (name, algorithm, samples) in online.chain([("warm-up", Algorithm::Em, 30)]) {
        let path = format!("{}/fixtures/model-v1-{name}.npz", env!("CARGO_MANIFEST_DIR"));
        let (mut pca, columns) = ModelFile::open(&path).unwrap().into_parts();
        assert_eq!((pca.algorithm(), pca.samples()), (algorithm, samples.into()));
        assert_eq!(columns, Some(names()));
        let stored = arrays(&std::fs::read(&path).unwrap());
        let stored =
            stored.iter().find(|array| array.0 == "components").map(|array| &array.1.values);
        let Some(Values::Floats(stored)) = stored else { panic!("{name} has no components") };
        let components = pca.components().unwrap();
        assert!((0..10).all(|k| (components[(k / 5, k % 5)] - stored[k]).abs() < 1e-6), "{name}");

        pca.update_block(&rows(samples..2000)).unwrap();
        assert!(gap(&pca, model(algorithm, 2000).pca()) < 0.01, "{name}");
    }
}

/// These were written by the release that added their kinds, and must never be written again.
#[test]
fn later_kinds_of_version_1_open_and_resume() {
    let path = |name| format!("{}/fixtures/model-v1-{name}.npz", env!("CARGO_MANIFEST_DIR"));
    for name in ["past", "isvd", "grasta", "robust"] {
        let (mut pca, _) = ModelFile::open(path(name)).unwrap().into_parts();
        assert_eq!((pca.samples(), pca.is_robust()), (250, name == "robust"));
        assert_eq!(pca.algorithm().name(), name.replace("robust", "em"));
        let (builder, later) = (StreamingPca::builder(5, 2), rows(250..2000));
        let mut whole = builder.algorithm(pca.algorithm()).robust(pca.is_robust()).build().unwrap();
        whole.update_block(&rows(0..2000)).unwrap();
        pca.update_block(&later).unwrap();
        assert!(gap(&pca, &whole) < 0.01, "{name}");
    }
    // 300 rows of one source at 0.1 cycles per sensor.
    let mut pca = ComplexModelFile::open(path("complex")).unwrap();
    let row: Vec<c64> =
        (0..6).map(|i| c64::cis(0.1 * std::f64::consts::TAU * f64::from(i))).collect();
    pca.update(ComplexSample::dense(&row)).unwrap();
    assert!(pca.samples() == 301 && (pca.frequencies().unwrap()[0] - 0.1).abs() < 1e-3);
}

#[test]
fn a_tracked_file_of_version_1_keeps_its_axes() {
    let stored = include_bytes!("../../fixtures/model-v1-live.npz");
    let axes = |bytes: &[u8]| match arrays(bytes).into_iter().find(|a| a.0 == "state/live_axes") {
        Some((_, Array { values: Values::Floats(axes), .. })) => axes,
        _ => panic!("no live axes"),
    };
    let (mut pca, _) = ModelFile::from_bytes(stored).unwrap().into_parts();
    pca.track(crate::Sample::dense(&[0.0; 5])).unwrap().unwrap();
    let resumed = axes(&bytes(&ModelFile::new(pca, None).unwrap()));
    assert!(resumed.iter().zip(axes(stored)).all(|(now, then)| (now - then).abs() < 0.05));
}

#[test]
fn every_truncation_is_an_error_that_says_so() {
    let bytes = bytes(&model(Algorithm::Em, 250));
    for length in 0..bytes.len() {
        let message = ModelFile::from_bytes(&bytes[..length]).unwrap_err().to_string();
        assert!(message.contains("truncated or damaged"), "{length}: {message}");
    }
}

#[test]
fn no_changed_byte_changes_the_model_unnoticed() {
    let intact = bytes(&model(Algorithm::Petrels, 250));
    let (expected, mut noticed) = (bytes(&ModelFile::from_bytes(&intact).unwrap()), 0);
    for position in (0..intact.len()).step_by(3) {
        let mut changed = intact.clone();
        changed[position] ^= 1 << (position % 8);
        match ModelFile::from_bytes(&changed) {
            // Dates and the like carry nothing.
            Ok(model) => assert!(bytes(&model) == expected, "byte {position}"),
            Err(_) => noticed += 1,
        }
    }
    assert!(noticed > intact.len() / 6);
}

#[test]
fn a_model_of_absurd_scale_gives_errors_rather_than_nan() {
    let huge = crate::Sample::dense(&[1e99, -1e99, f64::NAN, 1.0, 2.0]);
    let mut tiny = StreamingPca::builder(5, 2).standardize(true).build().unwrap();
    tiny.update_block(&rows(0..250).iter().map(|value| 1e-90 * value).collect::<Vec<_>>()).unwrap();
    assert!(tiny.transform(huge).unwrap_err().to_string().contains("scale of the model"));
    assert!(tiny.track(huge).unwrap_err().to_string().contains("scale of the model"));
    assert_eq!(tiny.samples(), 250);

    for (name, array) in arrays(&bytes(&model(Algorithm::Em, 250))) {
        let Values::Floats(values) = &array.values else { continue };
        for size in [1e-300, 1e-150, 1e150, 1e300] {
            let scaled = Array::floats(&array.shape, values.iter().map(|value| value * size));
            let Ok(model) = opened_with(&name, Some(scaled)) else { continue };
            if let Ok(found) = model.pca().transform(huge) {
                assert!(found.scores().iter().all(|s| s.is_finite()), "{name} × {size:e}");
            }
        }
    }
}

#[test]
fn errors_name_the_cause() {
    let other = |bytes: &[u8]| ModelFile::from_bytes(bytes).unwrap_err().to_string();
    let few = StreamingPca::builder(5, 2).build().unwrap();
    for (message, cause) in [
        (error_with("format_version", Some(Array::counts(&[], [2]))), "version is 2"),
        (error_with("format_version", None), "not a model"),
        (error_with("state/shift", None), "`shift` is missing"),
        (error_with("state/noise", Some(Array::floats(&[], [f64::NAN]))), "got NaN"),
        (error_with("state/rank", Some(Array::counts(&[], [6]))), "dimension 5, got 6"),
        (
            error_with("mean", Some(Array::floats(&[1 << 30, 1 << 30], [1.0]))),
            "larger than the data",
        ),
        (error_with("columns", Some(Array::texts(&[1], ["a".into()]))), "as many names, got 1"),
        (other(b"a,b\n1,2\n"), "not a model file"),
        (ModelFile::open("absent.npz").unwrap_err().to_string(), "cannot read absent.npz"),
        (ModelFile::new(few, None).unwrap_err().to_string(), "at least 3 rows"),
    ] {
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_failed_save_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.npz");
    std::fs::write(&path, "old").unwrap();
    let step = subtrack_algorithms::Step::from_fn(|_| 1.0);
    let mut pca = StreamingPca::builder(5, 2).algorithm(Algorithm::Oja).step(step).build().unwrap();
    pca.update_block(&rows(0..10)).unwrap();
    assert!(ModelFile::new(pca, None).unwrap().save(&path).is_err());
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
}

#[test]
fn a_model_that_numpy_compressed_opens() {
    let plain = bytes(&model(Algorithm::Em, 200));
    let mut archive = zip::ZipArchive::new(Cursor::new(&plain)).unwrap();
    let mut packed = zip::ZipWriter::new(Cursor::new(vec![]));
    for index in 0..archive.len() {
        let mut array = archive.by_index(index).unwrap();
        let options = zip::write::SimpleFileOptions::DEFAULT
            .compression_method(zip::CompressionMethod::Deflated);
        packed.start_file(array.name().unwrap(), options).unwrap();
        std::io::copy(&mut array, &mut packed).unwrap();
    }
    assert_eq!(bytes(&ModelFile::from_bytes(packed.finish().unwrap().get_ref()).unwrap()), plain);
}
