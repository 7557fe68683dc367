"""One call of a command: its arguments in, and its findings and result out."""

import json
import logging
import sys
import warnings
from contextlib import ExitStack
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from . import _core, findings
from ._arguments import Argument, Option, arguments_of
from ._codes import CodeTypes, kind_of, with_typed_codes
from ._conditions import Finding, FitError, InputError, SmallAreaError, SmallAreaWarning
from ._result import Result

_WARNINGS = {
    own.code: own
    for own in vars(findings).values()
    if isinstance(own, type) and issubclass(own, SmallAreaWarning)
}
_ERRORS = {"input": InputError, "fit": FitError, "system": SmallAreaError}
_COUNTS = ("n", ".chain", ".iteration", ".draw")


def _draw(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _cells(name: str, given: bytearray | list[str | None]) -> object:
    if isinstance(given, list):
        return given
    numbers = np.frombuffer(given, np.float64)
    is_count = name in _COUNTS and (numbers == np.floor(numbers)).all()
    return numbers.astype(np.int64) if is_count else numbers


def _frames(
    columns: list[tuple[str, str, bytearray | list[str | None]]], types: CodeTypes
) -> dict[str, pd.DataFrame]:
    frames = {}
    for table, own in groupby(columns, key=lambda column: column[0]):
        names, cells = zip(*((name, _cells(name, given)) for _, name, given in own), strict=True)
        frame = pd.DataFrame(dict(enumerate(cells))).set_axis(list(names), axis=1)
        frames[table] = with_typed_codes(frame, types)
    return frames


def _code_types(arguments: list[Argument]) -> CodeTypes:
    """Where tables differ, the first decides."""
    types: CodeTypes = {}
    for own in arguments:
        types = (own.table.code_types if own.table else {}) | types
    for own in arguments:
        old, _, new = own.text.decode(errors="replace").partition("=")
        if own.option == "time":
            types["period"] = types["other_period"] = kind_of(old, types)
        if own.option == "rename" and old in types:
            types[new] = types[old]
    return types


def _raise(error: dict[str, Any]) -> None:
    kind = error.pop("kind")
    raise MemoryError(error["message"]) if kind == "memory" else _ERRORS[kind](Finding(**error))


def run(command: str, values: list[tuple[Option, object]], progress: bool | None) -> Result:
    quiet = any(option["name"] == "quiet" and value is True for option, value in values)
    shows_bar = _is_interactive() and not quiet if progress is None else progress
    with ExitStack() as scratch:
        arguments = [
            own for option, value in values for own in arguments_of(option, value, scratch)
        ]
        text, columns = _core.call(command, arguments, _draw if shows_bar else None)
    about = json.loads(text)
    told = [note for own in arguments if own.table for note in own.table.notes]
    told += [Finding(**found) for found in about["findings"]]
    for found in told:
        if found.severity != "note":
            warnings.warn(_WARNINGS.get(found.code, SmallAreaWarning)(found), stacklevel=3)
        elif not quiet:
            logging.getLogger("smallarea").info("%s", found.message)
    if "error" in about:
        _raise(about["error"])
    return Result(
        command.replace("-", "_"),
        _frames(columns, _code_types(arguments)),
        told,
        "\n".join(about["shown"]),
        about.get("formula"),
        about.get("fit_file"),
    )
