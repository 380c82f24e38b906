import lzma
from pathlib import Path

import pytest


@pytest.fixture
def first_format(tmp_path):
    """A run as release 0.1.0 wrote it: two points of the simulated boiling example. Never make it anew."""
    path = tmp_path / "run.h5"
    path.write_bytes(lzma.decompress(Path(__file__).with_name("format_1.h5.xz").read_bytes()))
    return path
