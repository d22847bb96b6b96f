"""Running our programs, timing the peers, and printing tables."""

import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from paper import Floats


@dataclass(frozen=True)
class Ours:
    """subtrack's programs, and the folder through which matrices pass."""

    programs: Path
    folder: Path

    def run(self, program: str, *arguments: object) -> str:
        command = [str(self.programs / program), *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
        return done.stdout

    def seconds(self, *arguments: object) -> list[float]:
        return [float(line) for line in self.run("measure", *arguments, self.folder).split()]

    def read(self, name: str, columns: int) -> Floats:
        return np.fromfile(self.folder / name).reshape(-1, columns)

    def give(self, table: Floats) -> None:
        table.tofile(self.folder / "table")


def best_seconds(work: Callable[[], object], rounds: int = 9) -> float:
    """The fastest round, as on our side: other work on the machine only ever adds time."""
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def require(holds: bool, failure: str) -> None:
    if not holds:
        raise SystemExit(f"the two sides disagree: {failure}")


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(title: str, *names: str) -> None:
    print(f"\n### {title}\n")
    print_row(*names)
    print("|" + "---|" * len(names))
