"""Clocks that run at another speed."""

import time
import types

from bnb.engine import clock, worker_pool


def each_speed(monkeypatch):
    """Yields three times: with the solver's clocks far slower than real ones, as fast, and far faster."""
    for speed in (1e-4, 1, 1e4):
        fake = types.SimpleNamespace(perf_counter=lambda speed=speed: speed * time.perf_counter())
        monkeypatch.setattr(clock, "time", fake)
        monkeypatch.setattr(worker_pool, "time", fake)
        yield
