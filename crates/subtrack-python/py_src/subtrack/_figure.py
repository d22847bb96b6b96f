"""Pictures."""

import os

from . import _native
from ._jobs import run_job


class Figure:
    """A picture, which a notebook shows when it is the last value of a cell."""

    def __init__(self, figure: _native.Figure) -> None:
        self._figure = figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.svg`` or ``.png``.
        """
        run_job(lambda watch: self._figure.save(path, watch))

    def _repr_svg_(self) -> str:
        return run_job(lambda _: self._figure.render(False)).decode()

    def _repr_png_(self) -> bytes:
        return run_job(lambda _: self._figure.render(True))
