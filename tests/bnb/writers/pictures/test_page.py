"""The HTML page, in a real browser. Chromium gets only files that these tests wrote."""

import os
import shutil

import numpy as np
import pytest

from bnb.readers.text import one_line
from bnb.writers.formats import picture_writer
from bnb.writers.indexed_result import IndexedResult
from tests.saved_results import AWKWARD, infeasible, scattered, star, villages

pytest.importorskip("plotly")
webdriver = pytest.importorskip("selenium.webdriver")
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DRIVER = shutil.which("chromedriver")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not (BROWSER and DRIVER), reason="needs Chromium and its driver")]
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync --enable-unsafe-swiftshader --window-size=900,800"  # SwiftShader draws WebGL without a GPU
)
CHART = "document.getElementById('chart')"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for flag in [*FLAGS.split(), *as_root, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture
def show(browser, tmp_path):
    def show(*results, history=False):
        path = tmp_path / "tree.html"
        picture_writer(path, len(results), history)([IndexedResult.of(result) for result in results])
        browser.get(path.as_uri())

    yield show
    # A request that the page's policy blocks is an error too.
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert browser.execute_script("return [performance.getEntriesByType('resource'), window.broken]") == [[], None]


def until(browser, expression):
    from selenium.webdriver.support.wait import WebDriverWait

    return WebDriverWait(browser, 60, 0.05).until(lambda _: browser.execute_script(f"return {expression}"))


def texts(browser, selector):
    found = f"[...document.querySelectorAll('{selector}')].map(element => element.textContent)"
    return until(browser, f"{found}.length && {found}")


def test_a_tree_in_space_turns_and_its_labels_stay_text(browser, show):
    _, result = scattered(3, name=AWKWARD[2], labels=AWKWARD, columns=AWKWARD[1:4])
    show(result)
    camera = f"{CHART}._fullLayout?.scene?._scene?.getCamera().eye"
    before = until(browser, camera)
    assert texts(browser, "h1") == [browser.title] == [AWKWARD[2]]
    assert sorted(texts(browser, ".annotation-text")) == sorted(map(one_line, AWKWARD))

    drag = webdriver.ActionChains(browser, duration=0).move_to_element(browser.find_element("id", "chart"))
    drag.click_and_hold().move_by_offset(60, 10).move_by_offset(60, 10).release().perform()
    until(browser, f"Math.abs({camera}.x - {before['x']}) > 0.1")

    scene = browser.execute_script(f"return {CHART}.layout.scene")
    scales = [scene["aspectratio"][axis] / np.ptp(scene[f"{axis}axis"]["range"]) for axis in "xyz"]
    assert scales == pytest.approx([scales[0]] * 3)


def test_every_result_of_a_batch_can_be_chosen(browser, show):
    from selenium.webdriver.support.select import Select

    plane = star([[5e5, 5e6], [5e5 + 9, 5e6], [5e5, 5e6 + 2]], labels=AWKWARD[1:4], columns=(AWKWARD[3], "north"))[1]
    show(plane, villages()[1], infeasible()[1], scattered(1)[1], scattered(5)[1])
    assert texts(browser, ".annotation-text") == list(AWKWARD[1:4])
    assert texts(browser, ".xtitle") == [AWKWARD[3]]
    x, y = browser.execute_script(f"return [{CHART}._fullLayout.xaxis._m, {CHART}._fullLayout.yaxis._m]")
    assert x == pytest.approx(-y, rel=1e-3)  # pixels per unit
    browser.execute_script(f"Plotly.Fx.hover({CHART}, [{{curveNumber: 2, pointNumber: 2}}])")
    assert AWKWARD[3] in texts(browser, ".hovertext")[0]

    choice = Select(browser.find_element("id", "choice"))
    for index, words in enumerate(["29, proved optimal", "no tree exists", "gap 50%", "5-D, projected"], start=1):
        choice.select_by_index(index)
        assert words in texts(browser, "#outcome")[0]


def test_a_large_tree_has_all_its_edges(browser, show):
    n = 5100
    show(star([[k % 100, k // 100] for k in range(n)])[1])
    path = until(browser, "document.querySelector('.shapelayer path')?.getAttribute('d')")
    assert (path.count("M"), path.count("L"), "NaN" in path) == (n, n, False)


def test_history(browser, show):
    show(villages()[1], history=True)
    assert texts(browser, ".legendtext") == ["lower bound", "length"]
    assert browser.execute_script(f"return {CHART}.data.map(curve => curve.y)") == [[58, 29, 29], [0, 0, 29]]
