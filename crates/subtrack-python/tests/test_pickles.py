"""Pickled estimators open in every later release."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from subtrack import StreamingPCA


def test_pickles_of_version_1_open_and_answer():
    """The fixture must never be written again."""
    stored = (Path(__file__).parent / "fixtures" / "estimators-v1.pickle").read_bytes()
    imputer, pca, complex_pca = estimators = pickle.loads(stored)
    # The real ones learned from multiples of (1, 2, -3), and the last from a source at 0.1.
    row = pd.DataFrame({"a": [0.5], "b": [np.nan], "c": [-1.5]})
    assert_allclose(imputer.transform(row), [[0.5, 1, -1.5]], atol=0.05)
    assert_allclose(pca.partial_fit(row).impute(row), [[0.5, 1, -1.5]], atol=0.05)
    assert_allclose(complex_pca.frequencies_, [0.1], atol=1e-3)
    assert [clone(one).random_state for one in estimators] == [7, 7, 7]


def test_a_later_pickle_is_refused():
    with pytest.raises(ValueError, match="version 2.*upgrade"):
        StreamingPCA().__setstate__({"_pickle_version": 2})
