"""One call of a command: its arguments in, and its findings and result out."""

import json
import logging
import sys
import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core, findings
from ._arguments import Option, arguments_of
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


def _frame(columns: list[tuple[str, NDArray[np.float64] | list[str | None]]]) -> pd.DataFrame:
    cells: list[Any] = [
        own.astype(np.int64)
        if name in _COUNTS and isinstance(own, np.ndarray) and (own == np.floor(own)).all()
        else own
        for name, own in columns
    ]
    return pd.DataFrame(dict(enumerate(cells))).set_axis([name for name, _ in columns], axis=1)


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
        text, tables = _core.call(command, arguments, _draw if shows_bar else None)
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
        {name: _frame(columns) for name, columns in tables.items()},
        told,
        "\n".join(about["shown"]),
        about.get("formula"),
        about.get("fit_file"),
    )
