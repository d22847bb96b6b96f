"""Filling a stream."""

import os
from typing import Any, Literal

from . import _options as options
from ._filling import Bounds, bounds_of, fill_options
from ._impute import model_of
from ._jobs import Progress, run_job
from ._native import FillStream
from ._tables import Floats, Table, floats, matrix, names_of


class StreamingImputer:
    """Fills each row from itself and the past, and learns as it goes.

    It gives the numbers of ``subtrack track --impute``. A gap stays until its column has had a value.

    Parameters
    ----------
    order, period, bounds, seed, threads, progress
        As in `impute`. The rows are taken to be consecutive.
    round : bool, default=False
        Give a fill the decimals of its column.
    model : Imputer or path, optional
        Start from this model.

    Examples
    --------
    >>> import numpy as np
    >>> from subtrack import StreamingImputer
    >>> stream = StreamingImputer()
    >>> _ = stream.track(np.outer(np.arange(200) % 7, [1.0, 2.0]))
    >>> stream.track([4.0, np.nan]).round()
    array([4., 8.])
    """

    def __init__(
        self,
        *,
        order: Literal["auto", "time", "none"] = "auto",
        period: int | None = None,
        bounds: Bounds | None = None,
        round: bool = False,
        model: Any = None,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress = False,
    ) -> None:
        saved = model_of(model)
        if isinstance(saved, tuple):
            raise ValueError("`model` is a subspace: use `StreamingPCA.track`")  # noqa: TRY004
        filling = fill_options(order, period, round, None, threads)._replace(
            model=saved, bounds=bounds_of(bounds), seed=options.seed_of("seed", seed)
        )
        self._stream = run_job(lambda watch: FillStream(filling, watch))
        self._names, self._progress = saved and saved.names, progress

    def track(self, rows: Any) -> Floats:
        """Fill the next rows, and learn from them. After Ctrl-C, the first of them stay learned.

        Parameters
        ----------
        rows : array of shape (n,) or (k, n), or frame of numbers

        Returns
        -------
        ndarray
            Of the same shape.
        """
        values, names = floats("rows", rows), names_of(rows)
        if names and self._names and names != self._names:
            raise ValueError(f"the stream has the columns {self._names}, got {names}")
        table = Table(matrix("rows", values[None] if values.ndim == 1 else values), names)
        filled = run_job(lambda watch: self._stream.impute(table, watch), progress=self._progress)
        self._names = self._names or names
        return filled.reshape(values.shape)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Fit a model to the last few thousand rows, and write it as `Imputer.save` does.

        Parameters
        ----------
        path : str or path
        """
        run_job(lambda watch: self._stream.model(watch).save(path, watch), progress=self._progress)
