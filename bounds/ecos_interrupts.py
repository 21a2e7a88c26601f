"""Keeps ECOS from swallowing Ctrl-C.

ECOS puts in its own SIGINT handler for each solve, and keeps the old one in a single global. So two solves at once
leave its handler in for good, and so does a solve that fails. Its exit flag misses a signal in the last iteration.
"""

import contextlib
import ctypes
import functools
import signal
import threading
from collections.abc import Callable
from typing import Any

_ECOS_SIGINT = -4  # the exit flag of an interrupted solve
_one_at_a_time = threading.Lock()


@functools.cache
def signal_functions() -> ctypes.CDLL | None:
    """ECOS's own `check_ctrlc` and `remove_ctrlc`, where its library exports them."""
    import _ecos

    with contextlib.suppress(OSError, AttributeError):
        library = ctypes.CDLL(_ecos.__file__)
        if library.check_ctrlc and library.remove_ctrlc:
            return library
    return None


def passing_on_ctrl_c(solve: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Call `ecos.solve`. A SIGINT that it catches is raised again for the process's own handler."""
    library = signal_functions()
    with _one_at_a_time:
        answer = solve()
        if library:
            library.remove_ctrlc()  # in case the solve failed and left its handler in
            interrupted = library.check_ctrlc()
        else:
            interrupted = answer["info"]["exitFlag"] == _ECOS_SIGINT
        if interrupted:
            signal.raise_signal(signal.SIGINT)
    return answer
