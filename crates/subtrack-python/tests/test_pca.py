import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.decomposition import PCA, IncrementalPCA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from subtrack import StreamingPCA, SubtrackWarning

ALGORITHMS = ["em", "oja", "grouse", "petrels", "full-petrels", "past", "isvd", "grasta"]


@parametrize_with_checks(
    [StreamingPCA(algorithm=name) for name in ALGORITHMS]
    + [StreamingPCA(sparse="zeros", whiten=True), StreamingPCA(sparse="gaps", robust=True)]
)
@pytest.mark.filterwarnings("ignore::subtrack.SubtrackWarning")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("whiten", [False, True])
def test_complete_data_give_scikit_learns_pca(low_rank, whiten):
    X, _ = low_rank()
    ours, theirs = StreamingPCA(3, whiten=whiten).fit(X), PCA(3, whiten=whiten).fit(X)
    names = [name for name in vars(IncrementalPCA(3).fit(X)) if name.endswith("_")]
    assert ours.batch_size_ == 5 * X.shape[1]
    for name in set(names) - {"batch_size_", "n_samples_seen_", "noise_variance_", "var_"}:
        assert_allclose(
            getattr(ours, name), getattr(theirs, name), rtol=2e-3, atol=1e-5, err_msg=name
        )
    assert ours.n_samples_seen_ == len(X)
    # EM stops when the likelihood is level, which leaves the noise some tenths of a percent off.
    assert ours.noise_variance_ == pytest.approx(theirs.noise_variance_, rel=0.01)
    assert_allclose(ours.var_, X.var(axis=0))
    scores = theirs.transform(X)
    assert_allclose(ours.transform(X), scores, atol=0.01)
    assert_allclose(ours.inverse_transform(scores), theirs.inverse_transform(scores), atol=0.01)
    if not whiten:
        assert_allclose(ours.get_precision(), theirs.get_precision(), rtol=0.01, atol=1e-3)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_rows_may_come_singly_and_across_a_pickle(low_rank, algorithm):
    _, X = low_rank()
    singly = StreamingPCA(3, algorithm=algorithm)
    for place, row in enumerate(X):
        singly.partial_fit(row[None])
        if place in (0, 300):
            singly = pickle.loads(pickle.dumps(singly))
    at_once = StreamingPCA(3, algorithm=algorithm, passes=1).fit(X)
    assert_allclose(singly.components_, at_once.components_, atol=1e-9)


def test_too_few_rows_are_no_model_yet():
    pca = StreamingPCA(2).partial_fit([[1.0, 2.0, 3.0]])
    assert pca.n_samples_seen_ == 1 and not hasattr(pca, "components_")
    with pytest.raises(NotFittedError, match="at least 3 rows"):
        pca.transform([[1.0, 2.0, 3.0]])


def test_a_second_fit_starts_afresh_and_a_failed_one_changes_nothing(low_rank):
    (_, X), (_, other) = low_rank(), low_rank(columns=7, seed=1)
    pca = StreamingPCA(3).fit(other).fit(X)
    assert_array_equal(pca.components_, StreamingPCA(3).fit(X).components_)
    before, bad = pickle.dumps(pca), X.copy()
    bad[-1, 2] = np.inf
    for learn, rows in [(pca.fit, bad[:, :5]), (pca.partial_fit, bad), (pca.track, bad)]:
        with pytest.raises(ValueError, match="row 399, column 2 holds inf"):
            learn(rows)
        assert pickle.dumps(pca) == before


def test_auto_finds_the_rank(low_rank):
    pca = StreamingPCA("auto", holdout=0.1).fit(low_rank()[1])
    assert pca.n_components_ == 3 and pca.rank_search_[3] < pca.rank_search_[2]
    assert pca.holdout_["ratio"] < 0.3
    with pytest.raises(ValueError, match="call `fit` first"):
        clone(pca).partial_fit(low_rank()[1])


def test_the_caller_says_what_absent_entries_mean(low_rank):
    _, X = low_rank()
    zeros = np.nan_to_num(X)
    sparse = scipy.sparse.coo_array(zeros)
    with pytest.raises(ValueError, match="sparse='gaps'.*sparse='zeros'"):
        StreamingPCA(3).fit(sparse)
    for meaning, dense in [("gaps", X), ("zeros", zeros)]:
        scores = StreamingPCA(3, sparse=meaning).fit_transform(sparse)
        assert_allclose(scores, StreamingPCA(3).fit_transform(dense), atol=1e-8)


def test_it_works_in_a_grid_search_and_gives_frames(low_rank):
    truth, X = low_rank()
    frame = pd.DataFrame(X, index=np.arange(400) * 2).add_prefix("x")
    grid = {"streamingpca__n_components": [1, 3]}
    search = GridSearchCV(make_pipeline(StreamingPCA(), Ridge()), grid).fit(frame, truth[:, 0])
    assert search.best_params_ == {"streamingpca__n_components": 3} and search.best_score_ > 0.9
    scores = StreamingPCA().set_output(transform="pandas").fit_transform(frame)
    assert list(scores) == ["streamingpca0", "streamingpca1"] and scores.index.equals(frame.index)
    in_polars = StreamingPCA().set_output(transform="polars").fit_transform(pl.from_pandas(frame))
    assert_array_equal(in_polars.to_numpy(), scores)


def test_models_pass_to_and_from_the_command(low_rank, command):
    frame = pd.DataFrame(low_rank()[1]).add_prefix("x")
    frame.to_csv("table.csv", index=False)
    command("fit table.csv --rank 3 --algorithm grouse --tau 0.01 --standardize -o theirs.npz")
    ours = StreamingPCA(3, algorithm="grouse", tau="0.01", standardize=True).fit(frame)
    ours.save("ours.npz")
    assert Path("ours.npz").read_bytes() == Path("theirs.npz").read_bytes()
    loaded = StreamingPCA.load("theirs.npz")
    assert loaded.get_params() == ours.get_params()
    assert_allclose(loaded.transform(frame), ours.transform(frame), atol=1e-12)
    with pytest.raises(FileNotFoundError, match="absent.npz"):
        StreamingPCA.load("absent.npz")


def test_track_answers_as_the_command_does(low_rank, command):
    _, X = low_rank()
    np.save("table.npy", X)
    for flag, impute in [("", False), ("--impute", True)]:
        command(f"track table.npy --rank 3 {flag} -o answers.npy")
        pca = StreamingPCA(3)
        answers = np.vstack([pca.track(part, impute=impute) for part in (X[:1], X[1:])])
        assert_array_equal(answers, np.load("answers.npy"))


def test_an_odd_row_has_the_largest_residual(low_rank):
    X, _ = low_rank()
    X[17] = X[17, ::-1]
    assert StreamingPCA(3).fit(X).residuals(X).argmax() == 17


def test_messages_name_keywords(low_rank):
    X, _ = low_rank()
    X[:, 4] *= 1000
    with pytest.warns(SubtrackWarning, match="column 4 .* standardize=True") as caught:
        StreamingPCA(1).fit(X)
    assert caught[0].filename == __file__
    for keywords, message in [
        ({"n_components": 0}, "`n_components` must be at least 1"),
        ({"n_components": 0.9}, "`n_components` must be a whole number or 'auto'"),
        ({"holdout": 2}, "`holdout` must be between 0 and 1"),
        ({"algorithm": "svd"}, "algorithm must be em, oja"),
        ({"tau": 1}, "tau is a setting of oja"),
        ({"random_state": -1}, "`random_state` must be at least 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            StreamingPCA(**keywords).fit(X)
