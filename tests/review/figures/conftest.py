import csv

import pytest

from rig_control.review.figures.build import chart_of
from rig_control.review.figures.description import Description


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def table(here):
    def written(name, *rows):
        (here / name).write_text("\n".join(rows) + "\n", encoding="utf-8")
        return name

    return written


@pytest.fixture
def chart():
    """A figure before it is rendered, which takes most of the time."""
    return lambda *sources, **keys: chart_of(Description().but(sources=list(sources), **keys))


@pytest.fixture
def rows_in():
    def read(path):
        with open(path, encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
            return list(csv.DictReader(file))

    return read
