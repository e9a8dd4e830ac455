"""What editors and help() can see of the public interface."""

import inspect
import typing
from pathlib import Path

import mypy.api
import pytest

import spatial_ci as sci
from spatial_ci._accessor import FieldAccessor
from spatial_ci._types import Options

MEASURES = [name for name in dir(sci.M4) if name[0] != "_" and hasattr(FieldAccessor, name)]


@pytest.mark.parametrize("name", [*MEASURES, "significance"])
def test_every_argument_is_spelled_out_typed_and_documented(name):
    method = getattr(FieldAccessor, name)
    parameters = list(inspect.signature(method).parameters)[1:]
    hints = typing.get_type_hints(method)
    assert set(Options.__annotations__) <= set(parameters) <= set(hints)
    assert typing.Any not in hints.values()
    documented = method.__doc__.split("Parameters")[1].split("Returns")[0]
    assert [one for one in parameters if one not in documented] == []


def test_a_type_checker_follows_confidence_and_catches_a_wrong_word(monkeypatch):
    monkeypatch.setenv("MYPYPATH", str(Path(sci.__file__).parents[1]))
    program = """
import spatial_ci as sci
from spatial_ci._accessor import FieldAccessor
field: FieldAccessor
reveal_type(field.contagion(sci.Window(1), tail="lower"))
reveal_type(field.contagion(sci.Window(1), confidence=0.95))
field.indices(sci.Window(1), tail="left")
field.indices(1.5)
"""
    options = ["--ignore-missing-imports", "--follow-imports=silent"]
    first, second, *errors, _ = mypy.api.run([*options, "-c", program])[0].splitlines()
    assert first.endswith('DataArray"') and second.endswith('Dataset"')
    assert ['"tail"' in errors[0], '"float"' in errors[1]] == [True, True]
