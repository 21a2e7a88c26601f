"""The public benchmark data, which lies beside the project where it is present at all."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("BNB_TEST_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="needs the benchmark data (set BNB_TEST_DATA)")


def optima(kind):
    """The rows of a set's optima.csv; none without the data."""
    path = DATA / kind / "optima.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.is_file() else []
