import base64
import dataclasses
import html
import re
import sys

import pytest

from tests.saved_results import AWKWARD, infeasible, scattered, villages


def test_a_result_shows_its_summary_and_a_picture():
    pytest.importorskip("matplotlib")
    for result in (scattered(2)[1], scattered(5)[1], villages()[1]):
        page = result._repr_html_()
        assert f"{result.name}: {result.status}" in page and f"{result.length:.10g}" in page
        (image,) = re.findall(r'src="data:image/png;base64,(.*?)"', page)
        assert base64.b64decode(image).startswith(b"\x89PNG")


def test_without_matplotlib_the_summary_stays_and_names_stay_text(monkeypatch):
    for module in ("matplotlib", "matplotlib.style", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, module, None)
    page = scattered(2, name=AWKWARD[2], columns=AWKWARD[2:4])[1]._repr_html_()
    assert html.escape(AWKWARD[2]) in page and "pip install" in page
    assert set(re.findall(r"</?(\w+)", page)) == {"div", "p", "b", "table", "tr", "th", "td"}
    assert page.count("<b>") == 1


def test_what_cannot_be_drawn_has_its_summary(monkeypatch):
    placed = villages()[1]
    placeless = dataclasses.replace(placed, tree=dataclasses.replace(placed.tree, coordinates={}))
    assert "29" in placeless._repr_html_() and "<img" not in placeless._repr_html_()
    assert "no path" in infeasible()[1]._repr_html_()
    monkeypatch.setattr("bnb.writers.notebook._MOST_EDGES", 3)
    assert "too large to draw" in placed._repr_html_() and "<img" not in placed._repr_html_()
