"""Builds a wheel that holds the compiled kernels, for x86-64-v3 and for the Python and numba that run this script."""

import argparse
import os
import pickle
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import llvmlite
import numba
from llvmlite import binding

from bnb.engine.machine import usable_cores
from geometry.jit import cache, internals, precompiled

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("bnb", "bounds", "geometry")
_FILES = ("pyproject.toml", "README.md")
# In a line of objdump: the prefix byte of every instruction that AVX-512 adds for vectors, or one of its masks.
_AVX_512 = re.compile(r"^ *\w+:\t(?:67 )?62 .*|^.*%k[0-7]\b.*", re.MULTILINE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=_ROOT / "dist", help="the wheel's folder; default: dist")
    parser.add_argument("--method", help="for a trial: only these methods, parted by commas")
    arguments = parser.parse_args()
    _check_machine()
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        copy_source(source)
        kernels = compile_kernels(source, Path(scratch, "cache"), arguments.method)
        check_instructions(kernels)
        wheel = pack(source, kernels, arguments.output)
    print(f"{wheel}: {len(kernels)} kernels, {wheel.stat().st_size / 1e6:.1f} MB")


def copy_source(source: Path) -> None:
    """The copy keeps the pins out of the project, and old builds out of the wheel."""
    for package in _PACKAGES:
        shutil.copytree(_ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__", "*.nbc"))
    for file in _FILES:
        shutil.copy(_ROOT / file, source)


def compile_kernels(source: Path, cache_folder: Path, methods: str | None) -> list[Path]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment.update(
        NUMBA_CACHE_DIR=str(cache_folder),
        NUMBA_CPU_NAME=precompiled.LEVEL,
        NUMBA_CPU_FEATURES="",
        NUMBA_DISABLE_INTEL_SVML="1",  # a library that other machines may lack
        PYTHONPATH=str(source),
        PYTHONOPTIMIZE="",
    )
    threads = max(usable_cores(), 2)  # with one, searches skip the steps that share their work
    command = [sys.executable, "-m", "bnb", "compile", "--threads", str(threads)]
    _run([*command, "--method", methods] if methods else command, source, environment)
    return sorted(cache_folder.rglob("*.nbc"))


def check_instructions(kernels: list[Path]) -> None:
    """A kernel with AVX-512 would work on the machine that built it, and crash on others."""
    for kernel in kernels:
        if found := _AVX_512.search(disassembly(kernel)):
            raise SystemExit(f"{kernel.name} uses AVX-512: {found[0]}")


def disassembly(kernel: Path) -> str:
    library, *_ = pickle.loads(cache.read(kernel) or b"")
    _name, _kind, (machine_code, _bitcode) = library
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "kernel.o")
        file.write_bytes(machine_code)
        return subprocess.check_output(["objdump", "--disassemble", "--insn-width=16", file], text=True)


def pack(source: Path, kernels: list[Path], output: Path) -> Path:
    folder = source / "geometry" / "jit" / precompiled.FOLDER.name
    folder.mkdir()
    for kernel in kernels:
        shutil.copy(kernel, folder)
    project = source / "pyproject.toml"
    project.write_text(pinned(project.read_text(encoding="utf-8")), encoding="utf-8")
    python_tag = f"cp{sys.version_info.major}{sys.version_info.minor}"
    (source / "setup.cfg").write_text(f"[bdist_wheel]\npython_tag = {python_tag}\nplat_name = {_platform_tag()}\n")
    _run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", "built", "."], source)
    (wheel,) = (source / "built").iterdir()
    output.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copy(wheel, output))


def pinned(project: str) -> str:
    """The text of pyproject.toml, with the only numba and llvmlite that can load the kernels."""
    pins = f'"numba=={numba.__version__}", "llvmlite=={llvmlite.__version__}"'
    project, count = re.subn(r'"numba>=[^"]*"', pins, project)
    if count != 1:
        raise SystemExit("pyproject.toml must ask for numba exactly once")
    return project


def _platform_tag() -> str:
    if platform.libc_ver()[0] == "glibc":
        return "manylinux2014_x86_64"  # kernels are linked as they are loaded, so they ask for no version of glibc
    return re.sub(r"[-.]", "_", sysconfig.get_platform())


def _check_machine() -> None:
    host = binding.get_process_triple(), binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    if not precompiled.stand_in_for(host):
        raise SystemExit(f"compiling runs the kernels, so it needs a processor with {precompiled.LEVEL}")
    if not shutil.which("objdump"):
        raise SystemExit("objdump, of GNU binutils, is needed to check the kernels' instructions")
    if complaint := internals.complaint():
        raise SystemExit(complaint)


def _run(command: list[str], folder: Path, environment: dict[str, str] | None = None) -> None:
    if subprocess.run(command, cwd=folder, env=environment).returncode:
        raise SystemExit(f"this failed: {' '.join(command)}")


if __name__ == "__main__":
    main()
