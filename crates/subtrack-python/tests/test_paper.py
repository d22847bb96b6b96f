import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import subtrack
from subtrack import Stream, Tracker


def cases(root, name):
    return json.loads((root / "tests/cases" / name).read_text())


@pytest.mark.parametrize("algorithm", ["oja", "grouse", "petrels"])
def test_trackers_follow_the_paper_as_printed(root, algorithm):
    for case in cases(root, "streams.json"):
        keys = ["mu", "delta", "alpha"] if algorithm == "petrels" else ["tau"]
        settings = {key: case[key] for key in [*keys, "epsilon"]}
        samples = np.array(case["samples"], dtype=float)
        singly, at_once = (Tracker(algorithm, case["start"], **settings) for _ in range(2))
        residuals = [singly.update(sample)[1] for sample in samples]
        assert_array_equal(at_once.update(samples)[1], residuals)
        expected = np.array(case["final_basis"][algorithm])
        assert_allclose(singly.basis @ singly.basis.T, expected @ expected.T, atol=1e-10)


def test_limits_are_the_theorems(root):
    for case in cases(root, "limits.json"):
        model = {key: case[key] for key in ["alpha", "sigma", "q0"]}
        cosines = subtrack.limit(case["t"], case["lambda"], tau=case["tau"], **model)
        assert_allclose(cosines, case["cosines"]["constant_step"], atol=1e-8)


def test_a_tracker_on_a_stream_follows_its_limit():
    model, settings = {"lambdas": [5, 3], "alpha": 0.5}, {"mu": 5, "delta": 10}
    stream = Stream(3000, **model)
    tracker = Tracker("petrels", stream.start(0.5), alpha=0.5, **settings)
    assert_allclose(tracker.cosines(stream.truth), 0.5)
    tracker.update(stream.draw(3000))
    expected = subtrack.limit(1.0, q0=0.5, **model, **settings)[0]
    assert_allclose(tracker.cosines(stream.truth), expected, atol=2 / np.sqrt(3000))


def test_a_stream_has_the_commands_draws(command):
    command(
        "simulate --n 9 --lambda 3,2 --alpha 0.6 --noise laplace --seed 4 --samples 50 -o s.npy"
    )
    stream = Stream(9, [3, 2], alpha=0.6, noise="laplace", seed=4)
    assert_array_equal(np.vstack([stream.draw(20), stream.draw(30)]), np.load("s.npy"))


def test_advice_is_the_commands(command):
    scenario = {"n": 2000, "lambdas": [6, 4], "alpha": 0.5, "samples": 6e3}
    flags = "--n 2000 --lambda 6,4 --alpha 0.5 --samples 6000 --json"
    forecast = subtrack.predict(**scenario, tau=[(0, 1), (2, 0.5)], q0=0.5, trials=3)
    theirs = command(f"predict {flags} --tau 0:1,2:0.5 --q0 0.5 --trials 3")
    assert list(forecast.cosines) == theirs["cosines"]
    assert list(forecast.trials.sd) == theirs["trials"]["sd"]
    assert forecast.figure._repr_svg_().startswith("<svg")

    tuning = subtrack.tune(**scenario)
    theirs = command(f"tune {flags}")["advice"]
    assert [one.cosine for one in tuning.advice] == [one["cosine"] for one in theirs]
    again = subtrack.predict(**scenario, **tuning.best.settings)
    assert again.cosines[-1] == pytest.approx(max(one["cosine"] for one in theirs))


@pytest.mark.filterwarnings("ignore:fit's first samples are too few")
@pytest.mark.parametrize("algorithm", ["em", "grouse"])
def test_the_batch_limit_is_the_commands(command, algorithm):
    ours = subtrack.predict(n=2000, lambdas=[6, 0.5], alpha=0.5, samples=6000, algorithm=algorithm)
    flags = "--n 2000 --lambda 6,0.5 --alpha 0.5 --samples 6000"
    theirs = command(f"predict {flags} --algorithm {algorithm} --json")
    assert list(ours.batch_cosines) == theirs["batch_cosines"]
    assert list(ours.cosines) == theirs["cosines"]
    assert [place + 1 for place in ours.lost] == theirs["lost"]


def test_advice_takes_a_fitted_model():
    pca = subtrack.StreamingPCA(1).fit(Stream(600, 4, alpha=0.5).draw(3000))
    asked = {"tau": 0.2, "q0": 0.5, "samples": 3000}
    known = subtrack.predict(n=600, lambdas=4, alpha=0.5, **asked)
    assert_allclose(subtrack.predict(model=pca, **asked).cosines, known.cosines, atol=0.01)


def test_a_manifest_gives_its_data(tmp_path):
    assert "fig3" in subtrack.manifests()
    frame = subtrack.run("fig1", quick=True, out=tmp_path)
    kept = pd.read_csv(tmp_path / "fig1/data.csv")
    assert len(frame) > 10
    pd.testing.assert_frame_equal(frame, kept)
    assert subtrack.run("fig1", quick=True, backend="polars").shape == frame.shape


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: Tracker("grouse", np.eye(4, 2)), "grouse takes tau, got none"),
        (lambda: Tracker("svd", np.eye(4, 2)), "must be oja, grouse"),
        (lambda: Tracker("oja", np.zeros((4, 0)), tau=1), "rank"),
        (lambda: Tracker("oja", np.eye(4, 2), tau=1).update([1, 2]), "4 entries, got 2"),
        (lambda: Stream(2, [1, 2, 3]), "rank"),
        (lambda: Stream(9, 1).start([0.5, 0.5]), "`q0` must be one number"),
        (lambda: subtrack.limit([1], 2, q0=0.5), "give `tau`"),
        (lambda: subtrack.limit([-1], 2, q0=0.5, tau=1), "-1"),
        (lambda: subtrack.predict(n=900, lambdas=2), "give `samples`"),
        (lambda: subtrack.predict(n=3, lambdas=[2, 1], samples=9), "give `lambdas` fewer"),
        (lambda: subtrack.tune(n=900, lambdas=2, target=0.99, tau=1), "drop `tau`"),
        (lambda: subtrack.run("fig99"), "no manifest is named"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_request_beyond_memory_is_an_exception():
    with pytest.raises(MemoryError):
        Stream(1000, 1).draw(10**15)
