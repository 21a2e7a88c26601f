"""Runs the manual's examples: each page's `sh` and `python` blocks, in order, in a folder of their own.

Blocks marked `console` need other machines, benchmark data or minutes. Those that install are run by `.ci/run`.
"""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

import bnb
from bnb.cli.solve import solve
from tests.checks import ENVIRONMENT
from tests.shared_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INDEX = ROOT / "docs" / "README.md"
PRELUDE = f'set -eo pipefail; python() {{ {shlex.quote(sys.executable)} "$@"; }}\n'


def examples_of(page):
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in blocks if "pip install" not in code]


def prose_of(page):
    """Without the blocks of code, whose comments would pass for headings."""
    return re.sub(r"^```.*?^```$", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links_of(page):
    """The file and the anchor of each link or picture within the project. Either may be empty."""
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`]*`", "", prose_of(page)))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def pages_with_examples():
    for page in filter(examples_of, PAGES):
        yield pytest.param(page, marks=[] if page.stem in ("README", "library") else [pytest.mark.slow])


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("page", list(pages_with_examples()), ids=name_of)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script, environment = tmp_path / "example", {**ENVIRONMENT, "MPLBACKEND": "agg"}
    for language, code in examples_of(page):
        script.write_text(PRELUDE + code if language == "sh" else code, encoding="utf-8")
        command = ["bash" if language == "sh" else sys.executable, script]
        finished = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert finished.returncode == 0, f"{code}\n{finished.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for file, anchor in links_of(page):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_index_lists_every_page_once():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", prose_of(INDEX), re.MULTILINE)
    assert sorted(listed) == sorted(page.name for page in INDEX.parent.glob("*.md") if page != INDEX)
    assert ("docs/README.md", "") in links_of(ROOT / "README.md")


def test_the_public_names_and_flags_are_listed():
    library, commands = ((ROOT / "docs" / name).read_text("utf-8") for name in ("library.md", "command-line.md"))
    assert [name for name in bnb.__all__ if f"`bnb.{name}" not in library] == []
    flags = [[*option.opts, *option.secondary_opts] for option in solve.params if option.opts[0].startswith("-")]
    assert [names for names in flags if not any(f"`{name}" in commands for name in names)] == []
