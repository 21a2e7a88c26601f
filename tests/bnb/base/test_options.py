"""Holds the explicit signatures, their docstrings and the flags to the table of options."""

import inspect

import pytest

import bnb
from bnb.api import solve as library
from bnb.base.options import READ_OPTIONS, SOLVE_OPTIONS, Options, ReadOptions, checked_options, checked_read_options
from bnb.cli.main import program

ROWS = READ_OPTIONS | SOLVE_OPTIONS
OF_SOLVE = ROWS.keys() - {"atoms", "sheet", "encoding"}  # these are only for files


def defaults_of(function, names):
    parameters = inspect.signature(function).parameters
    return {name: parameters[name].default for name in names}


def test_solve_has_the_keywords_and_defaults_of_the_table():
    beside_the_table = {"problem", "start", "callback", "summary", "client", "verbose"}
    assert inspect.signature(bnb.solve).parameters.keys() == OF_SOLVE | beside_the_table
    assert checked_options(**defaults_of(bnb.solve, SOLVE_OPTIONS)) == Options()
    assert checked_read_options(**defaults_of(bnb.solve, OF_SOLVE & READ_OPTIONS.keys())) == ReadOptions()
    assert checked_read_options(**defaults_of(bnb.read, READ_OPTIONS)) == ReadOptions()


def test_solve_passes_each_keyword_on(monkeypatch):
    given, passed = {name: object() for name in OF_SOLVE}, {}
    monkeypatch.setattr(library, "checked_options", passed.update)
    monkeypatch.setattr(library, "checked_read_options", passed.update)
    monkeypatch.setattr(library, "as_instance", lambda *_: 1 / 0)
    pytest.raises(ZeroDivisionError, inspect.unwrap(bnb.solve), None, **given)
    assert passed == given


def test_the_flags_have_the_defaults_of_the_table():
    given = program.commands["solve"].make_context("solve", ["file"]).params
    assert given.keys() >= {name for name, option in ROWS.items() if option.help}
    assert checked_options(**{name: given[name] for name in given.keys() & SOLVE_OPTIONS}) == Options()


@pytest.mark.parametrize(
    "public",
    [
        bnb.solve,
        bnb.solve_all,
        bnb.read,
        bnb.qmst_instance,
        bnb.Improvement,
        bnb.Result,
        bnb.Result.plot,
        bnb.Result.plot_history,
    ],
)
def test_each_public_parameter_is_explained(public):
    names = inspect.signature(public).parameters.keys() - {"self"}
    assert [name for name in names if f"\n    {name}: " not in inspect.getdoc(public)] == []
