"""Every Python example in the docs runs."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import subtrack

ROOT = Path(__file__).parents[3]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("crates/*/README.md")]


@pytest.mark.parametrize(
    "page", [str(page.relative_to(ROOT)) for page in PAGES if BLOCK.search(page.read_text())]
)
def test_a_pages_examples_run_in_order(page, command):
    """The page's own `subtrack` commands come first, since its examples may read their files."""
    text = (ROOT / page).read_text()
    for block in re.findall(
        r"^```sh\n(.*?)^```", text.split("```python")[0], re.MULTILINE | re.DOTALL
    ):
        for line in re.findall(r"^subtrack ([^#\n]*)", block, re.MULTILINE):
            command(line)
    exec(compile("\n".join(BLOCK.findall(text)), page, "exec"), {"__name__": "example"})  # noqa: S102


def test_the_docstrings_examples_hold():
    modules = pkgutil.iter_modules(subtrack.__path__, "subtrack.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.attempted for result in results) > 5
    assert not any(result.failed for result in results)


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page}: {path}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in titles]
                assert anchor in anchors, f"{page}: {path}#{anchor}"
