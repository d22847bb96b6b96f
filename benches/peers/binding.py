"""What the Python package adds to a fit. `benches/python` runs it."""

import sys
import tempfile
from pathlib import Path

import subtrack
from harness import Ours, best_seconds, print_header, print_row, require

SHAPES = [(2000, 50, 3), (100_000, 50, 3), (5000, 2000, 10)]
TURNS = 5


def compare(ours: Ours, rows: int, n: int, d: int) -> None:
    table = subtrack.Stream(n, [20 - k for k in range(d)], alpha=0.5).draw(rows)
    ours.give(table)
    pca = subtrack.StreamingPCA(d)
    rust, python = [], []
    # Taking turns lets both sides meet the same load on the machine.
    for _ in range(TURNS):
        rust += ours.seconds("fit", n, d)
        python.append(best_seconds(lambda: pca.fit(table), rounds=3))
    require((pca.components_.T == ours.read("components", d)).all(), "the components differ")
    times = (f"{1e3 * min(side):.1f}" for side in (rust, python))
    print_row(f"{rows} × {n}, rank {d}", *times, f"{min(python) / min(rust):.2f}")


def main() -> None:
    print_header("From Python", "table", "Rust, ms", "Python, ms", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        for shape in SHAPES:
            compare(Ours(Path(sys.argv[1]), Path(folder)), *shape)


if __name__ == "__main__":
    main()
