"""The kernels of a wheel, and the script that builds one."""

import os
import shutil
import subprocess
import sys

import llvmlite
import numba
import pytest
from llvmlite import binding

import bounds
from geometry.jit import precompiled
from scripts import build_wheel
from tests.shared_data import ROOT

HOST = binding.get_process_triple(), binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
needs_the_level = pytest.mark.skipif(not precompiled.stand_in_for(HOST), reason="needs x86-64-v3")
PORTABLE = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
HASWELL = (
    "+avx,+avx2,-avx512f,+bmi,+bmi2,+cx16,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sahf,+sse3,+sse4.1,+sse4.2,+ssse3,+xsave"
)

KERNELS = """
from geometry.jit import kernel
from geometry.jit.lanes import least_lane, load, root

@kernel
def inner(values):
    return least_lane(root(load(values, 0)))

@kernel
def outer(values):
    return inner(values) + least_lane(load(values, 1))
"""
CALL = """
import contextlib, pathlib, sys, numpy, bounds
from geometry.jit import precompiled
bounds.__path__.append(sys.argv[1])
precompiled.FOLDER = pathlib.Path(sys.argv[1], "wheel", "steiner-bnb")
from bounds import two_kernels
with precompiled.ignored() if sys.argv[3] == "native" else contextlib.nullcontext():
    print(getattr(two_kernels, sys.argv[2])(numpy.arange(9.0, 30.0)))
from geometry.jit import cache
print(len(two_kernels.inner.stats.cache_hits), len(cache.used_folders))
"""


@pytest.mark.parametrize(
    ("name", "features", "runs_them"),
    [
        ("haswell", HASWELL, True),
        ("skylake-avx512", HASWELL.replace("-avx512f", "+avx512f"), True),
        ("haswell", HASWELL.replace("+fma", "-fma"), False),  # as a virtual machine may report
        ("ivybridge", HASWELL.replace("+avx2", "-avx2"), False),
        ("x86-64-v3", "", True),
        ("generic", "", False),
        ("apple-m1", "+neon", False),
    ],
)
def test_only_a_processor_with_every_feature_runs_them(name, features, runs_them):
    assert precompiled.stand_in_for(("linux", name, features)) == (("linux", "x86-64-v3", "") if runs_them else None)


@pytest.fixture
def call(tmp_path):
    """A kernel's value, whether `inner` was loaded, and whether a cache other than the wheel's was used."""
    (tmp_path / "two_kernels.py").write_text(KERNELS)

    def call(kernel, cache, mode="", **settings):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        environment.update(settings, NUMBA_CACHE_DIR=str(tmp_path / cache))
        command = [sys.executable, "-B", "-c", CALL, tmp_path, kernel, mode]
        return tuple(map(float, subprocess.check_output(command, cwd=ROOT, env=environment).split()))

    return call


@pytest.mark.slow
@needs_the_level
def test_they_are_loaded_mix_with_native_kernels_and_give_way_to_them(call):
    assert call("inner", "wheel", **PORTABLE) == (3, 0, 1)
    assert call("inner", "own") == (3, 1, 0)
    assert call("outer", "own") == (13, 1, 1)
    assert call("inner", "old processor", NUMBA_CPU_NAME="generic") == (3, 0, 1)
    assert call("inner", "own", "native") == (3, 0, 1)
    assert call("inner", "own") == (3, 1, 1)


@pytest.mark.slow
@pytest.mark.skipif("+avx512vl" not in HOST[2] or not shutil.which("objdump"), reason="needs AVX-512 and objdump")
def test_the_script_refuses_avx_512(call, tmp_path, monkeypatch):
    monkeypatch.setattr(bounds, "__path__", [*bounds.__path__, str(tmp_path)])  # reading a kernel imports its module
    call("inner", "wheel", **PORTABLE)
    (portable,) = (tmp_path / "wheel").rglob("*.nbc")
    build_wheel.check_instructions([portable])
    assert "vsqrtpd" in build_wheel.disassembly(portable)
    call("inner", "own", "native")
    with pytest.raises(SystemExit, match="uses AVX-512"):
        build_wheel.check_instructions(list((tmp_path / "own").rglob("*.nbc")))


def test_the_wheel_asks_for_the_numba_that_built_it():
    tomllib = pytest.importorskip("tomllib")
    text = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    usual, pinned = (set(tomllib.loads(x)["project"]["dependencies"]) for x in (text, build_wheel.pinned(text)))
    assert pinned - usual == {f"numba=={numba.__version__}", f"llvmlite=={llvmlite.__version__}"}
    assert len(usual - pinned) == 1
