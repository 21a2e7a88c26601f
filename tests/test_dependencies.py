"""What gets installed on platforms that the tests do not run on."""

import pytest
from packaging.requirements import Requirement

from tests.shared_data import ROOT


def required(platform, machine, python):
    project = pytest.importorskip("tomllib").loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    system = {"sys_platform": platform, "platform_machine": machine, "python_version": python}
    return [
        need for need in map(Requirement, project["dependencies"]) if not need.marker or need.marker.evaluate(system)
    ]


def test_windows_gets_a_numpy_whose_default_integer_has_64_bits():
    assert any("1.26.4" not in need.specifier for need in required("win32", "AMD64", "3.11") if need.name == "numpy")


@pytest.mark.parametrize(
    ("system", "solver"),
    [
        (("linux", "x86_64", "3.12"), "ecos"),
        (("linux", "x86_64", "3.13"), "clarabel"),
        (("darwin", "arm64", "3.12"), "clarabel"),
        (("win32", "AMD64", "3.12"), "clarabel"),
    ],
)
def test_each_system_gets_one_cone_solver(system, solver):
    assert {need.name for need in required(*system)} & {"ecos", "clarabel"} == {solver}


def test_numba_is_held_to_the_versions_that_were_tested():
    (versions,) = (need.specifier for need in required("linux", "x86_64", "3.12") if need.name == "numba")
    assert list(versions.filter(["0.60.0", "0.61.0", "0.68.1", "0.69.0"])) == ["0.61.0", "0.68.1"]
