"""Outliers, alarms and complex samples."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import subtrack
from subtrack import ComplexPCA, StreamingPCA, Tracker

SOURCES = [-0.2, 0.13]


@pytest.fixture
def spoilt(low_rank):
    """A table, and which of its cells are wild."""
    X = low_rank(rows=600, columns=30, missing=0.1)[1]
    is_wild = (np.random.default_rng(1).random(X.shape) < 0.02) & ~np.isnan(X)
    return X + 25 * is_wild, is_wild


@pytest.fixture
def snapshots():
    """Two sources on twelve sensors: whole, and with gaps."""
    rng = np.random.default_rng(0)
    waves = np.exp(2j * np.pi * np.outer(SOURCES, np.arange(12)))
    whole = rng.normal(size=(900, 2, 2)) @ [1, 1j] @ waves
    whole += 0.05 * rng.normal(size=(900, 12, 2)) @ [1, 1j]
    return whole, np.where(rng.random(whole.shape) < 0.2, np.nan, whole)


@pytest.mark.filterwarnings("ignore::subtrack.SubtrackWarning")
def test_wild_cells_are_set_aside_as_by_the_command(spoilt, command):
    X, is_wild = spoilt
    np.save("table.npy", X)
    command("fit table.npy --rank 3 --outliers wild.csv -o theirs.npz")
    pca, theirs = StreamingPCA(3, robust=True).fit(X), pd.read_csv("wild.csv")
    assert StreamingPCA.load("theirs.npz").get_params() == pca.get_params()
    ours = pd.DataFrame(pca.outliers(X))
    assert_allclose(ours[["value", "expected"]], theirs[["value", "expected"]], rtol=1e-5)
    assert is_wild[ours.row, ours.column].sum() > 0.95 * is_wild.sum()
    command("impute table.npy --rank 3 --robust -o filled.npy")
    assert_array_equal(subtrack.impute(X, rank=3, robust=True), np.load("filled.npy"))

    command("track table.npy --rank 3 --outliers wild.csv --surprise -o answers.npy")
    live = StreamingPCA(3, robust=True)
    # A file counts columns from 1.
    assert_array_equal(live.track(X, surprise=True) + np.eye(6)[-1], np.load("answers.npy"))
    assert [cell.row + 1 for cell in live.outliers_] == list(pd.read_csv("wild.csv").row)


def test_a_fitted_model_raises_alarms_and_takes_on_the_screen(low_rank):
    X = low_rank(rows=2000, columns=30)[1]
    pca, row = StreamingPCA(3).fit(X), X[:1].copy()
    column = np.flatnonzero(~np.isnan(row[0]))[2]
    row[0, column] += 20
    with pytest.warns(subtrack.SubtrackWarning, match="1 row has no value"):
        chance, blame = pca.surprise(np.vstack([row, np.full(30, np.nan), X]))
    assert chance[0] < 1e-9 and np.isnan(chance[1]) and list(blame[:2]) == [column, -1]
    assert 0.07 < (chance[2:] < 0.1).mean() < 0.13
    assert [cell.column for cell in pca.outliers(row)] == [column]
    assert pca.residuals(row) > 10 > pca.set_params(robust=True).residuals(row)


def test_a_screened_tracker_keeps_its_cosine():
    stream, rng = subtrack.Stream(200, 5, alpha=0.8), np.random.default_rng(0)
    X = stream.draw(2000) + 50 * (rng.random((2000, 200)) < 0.05)
    plain, screened = (
        Tracker("grouse", stream.start(0.7), tau=0.2, robust=r) for r in (False, True)
    )
    plain.update(X), screened.update(X)
    assert plain.cosines(stream.truth) < 0.7 and screened.cosines(stream.truth) > 0.95


def test_complex_samples_get_the_commands_numbers(snapshots, command):
    whole, X = snapshots
    np.save("table.npy", X)
    command("fit table.npy --rank 2 -o theirs.npz")
    pca = ComplexPCA(2).fit(np.asfortranarray(X))
    pca.save("ours.npz")
    assert Path("ours.npz").read_bytes() == Path("theirs.npz").read_bytes()
    assert_allclose(ComplexPCA.load("theirs.npz").frequencies_, SOURCES, atol=1e-3)
    assert np.abs(pca.inverse_transform(pca.transform(X)) - whole).mean() < 0.1
    for flag, memory in [("", None), ("--memory 200", 200)]:
        command(f"impute table.npy --rank 2 {flag} -o filled.npy")
        assert_array_equal(subtrack.impute(X, rank=2, memory=memory), np.load("filled.npy"))
    assert_allclose(subtrack.impute(X, model="ours.npz"), pca.impute(X))

    command("track table.npy --rank 2 --sources -o answers.csv")
    live = pickle.loads(pickle.dumps(ComplexPCA(2).partial_fit(X[:1])))
    theirs = pd.read_csv("answers.csv")[["f1", "f2"]][1:]
    assert_allclose(live.track(X[1:], sources=True)[:, -2:].real, theirs, rtol=1e-5)


def test_a_complex_start_makes_a_complex_tracker(snapshots):
    tracker = Tracker("grouse", np.eye(12, 2, dtype=complex), tau=0.05)
    coefficients, residuals = tracker.update(snapshots[1])
    assert coefficients.dtype == complex and np.nanmean(residuals[-100:]) < 0.3
    assert_allclose(subtrack.frequencies(tracker.basis), SOURCES, atol=3e-3)
    assert tracker.cosines(np.exp(2j * np.pi * np.outer(np.arange(12), SOURCES))).min() > 0.99


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda X: StreamingPCA().fit(X), "use `ComplexPCA`"),
        (lambda X: ComplexPCA(algorithm="em").fit(X), "em"),
        (lambda X: ComplexPCA().fit(X).transform(X[:, :5]), "12 columns"),
        (lambda X: ComplexPCA().fit(np.where(np.isnan(X), np.inf, X)), "inf"),
        (lambda X: subtrack.impute(X), "need `rank`"),
        (lambda X: subtrack.impute(X, rank=2, robust=True), "`robust` is for real"),
        (lambda X: Tracker("grasta", X[:2].T, tau=1), "takes no complex"),
    ],
)
def test_what_complex_samples_cannot_have_is_refused(snapshots, call, message):
    with pytest.raises(ValueError, match=message):
        call(snapshots[1])
