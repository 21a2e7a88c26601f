"""steiner-bnb: shortest networks, proved shortest. docs/library.md lists the public names."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

from bnb.base.errors import InputError, InputWarning
from bnb.base.installation import check_not_shadowed

if TYPE_CHECKING:
    from bnb.api.callback import Improvement
    from bnb.api.result import Result
    from bnb.api.solve import solve
    from bnb.api.solve_all import solve_all
    from bnb.problems.qmst.instance import qmst_instance
    from bnb.readers.files import read

__all__ = ["Improvement", "InputError", "InputWarning", "Result", "qmst_instance", "read", "solve", "solve_all"]


def __getattr__(name: str) -> Any:
    """Load NumPy and the rest only on first use, so that `--help` is quick."""
    if name not in __all__:
        raise AttributeError(f"module 'bnb' has no attribute {name!r}")
    check_not_shadowed()
    globals()[name] = getattr(_home_of(name), name)
    return globals()[name]


def _home_of(name: str) -> ModuleType:
    if name == "Improvement":
        from bnb.api import callback

        return callback
    if name == "Result":
        from bnb.api import result

        return result
    if name == "qmst_instance":
        from bnb.problems.qmst import instance

        return instance
    if name == "read":
        from bnb.readers import files

        return files
    if name == "solve_all":
        from bnb.api import solve_all

        return solve_all
    from bnb.api import solve

    return solve


def __dir__() -> list[str]:
    return __all__
