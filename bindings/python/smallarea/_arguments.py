"""From a call's Python values to the arguments that the commands take."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from ._conditions import bad_option
from ._result import Result
from ._tables import Source, arrow_file, source_of

_FORMULAS = ("formula", "alpha", "shrunk", "weights_fit", "where")
_OTHER_SPELLINGS = re.compile(
    r"""(?<![\w.])Q\((?P<mark>["'])(?P<name>[^`]*?)(?P=mark)\)"""
    r"""|(?P<quoted>`[^`]*`|"[^"]*"|'[^']*')"""
    r"|(?<![\w.])(?:C\(|(?:np|numpy)\.(?=\w+\())|\*\*"
)


class Option(TypedDict):
    name: str
    argument: str
    kind: str
    hint: str
    repeats: bool


@dataclass(frozen=True)
class Argument:
    """One value of an option, as bindings/python/src/module.cpp reads it."""

    option: str
    text: bytes = b""
    table: Source | None = None
    contents: str | None = None
    key: str = ""


def _refuse(option: Option, value: object, expected: str) -> Exception:
    found = repr(value) if np.isscalar(value) else f"of type {type(value).__name__}"
    return bad_option(f"`{option['argument']}` is {found[:80]}; expected {expected}")


def _checked(option: Option, text: str) -> str:
    if "\0" in text or any("\ud800" <= letter <= "\udfff" for letter in text):
        raise _refuse(option, text, "text without null characters or surrogates")
    return text


def _path(option: Option, value: object, expected: str = "a path") -> bytes:
    try:
        path = os.fsencode(value) if isinstance(value, str | os.PathLike) else b""
    except UnicodeError:
        path = b""
    if not path or b"\0" in path:
        raise _refuse(option, value, expected)
    return os.path.expanduser(path)


def _in_our_spelling(formula: str) -> str:
    """Takes the spellings of patsy and formulaic too. Quoted names and text stay as they are."""

    def respelt(found: re.Match[str]) -> str:
        if found["name"] is not None:
            return f"`{found['name']}`"
        return found["quoted"] or {"C(": "factor(", "**": "^"}.get(found[0], "")

    return _OTHER_SPELLINGS.sub(respelt, formula)


def _word(option: Option, value: object) -> str:
    if isinstance(value, str):
        is_formula = option["name"] in _FORMULAS or value.startswith("I(")
        return _checked(option, _in_our_spelling(value) if is_formula else value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if float(value).is_integer() else repr(float(value))
    if option["hint"] == "COL":
        raise _refuse(option, value, "the name of a column; a key of two is 'a:b'")
    several = option["kind"] == "list" or option["repeats"]
    raise _refuse(option, value, "text or numbers" if several else "one string or number")


def _items(value: object) -> list[Any]:
    is_array = isinstance(value, np.ndarray) and value.ndim == 1
    several = is_array or isinstance(value, list | tuple | range | pd.Index)
    return list(value) if several and isinstance(value, Iterable) else [value]


def _words(option: Option, value: object) -> list[str]:
    if option["repeats"] and isinstance(value, Mapping):
        pairs = [(name, item) for name, items in value.items() for item in _items(items)]
        words = [f"{_word(option, name)}={_word(option, item)}" for name, item in pairs]
    elif option["repeats"] or option["kind"] == "list":
        words = [_word(option, item) for item in _items(value)]
    else:
        return [_word(option, value)]
    return [",".join(words)] if option["kind"] == "list" else words


def _table(option: Option, name: str, value: object, key: str, scratch: ExitStack) -> Argument:
    if isinstance(value, str | os.PathLike):
        path = _path(option, value, "a data frame or a path")
        return Argument(
            option["name"], path, arrow_file(os.fsdecode(path), option["name"]), key=key
        )
    if isinstance(value, Result):
        wanted = "draws" if option["name"] == "draws" else "estimates"
        try:
            value = getattr(value, wanted)
        except AttributeError as lack:
            raise bad_option(f"`{option['argument']}`: {lack}") from None
    source = source_of(name, value, scratch)
    if source is None:
        raise _refuse(option, value, "a data frame, a path, or an object with an Arrow stream")
    return Argument(option["name"], table=source, key=key)


def _keyed_tables(option: Option, value: object) -> list[tuple[object, object]]:
    if option["kind"] == "join" and isinstance(value, Mapping):
        return [(table, key) for key, table in value.items()]
    if not option["repeats"] or not isinstance(value, list | tuple):
        return [(value, "")]
    is_join = option["kind"] == "join"
    return [
        (own[0], own[1]) if is_join and isinstance(own, tuple) and len(own) == 2 else (own, "")
        for own in value
    ]


def arguments_of(option: Option, value: object, scratch: ExitStack) -> list[Argument]:
    """`scratch` holds any temporary files until the run has ended."""
    name, kind = option["name"], option["kind"]
    if kind in ("table", "join"):
        tables = _keyed_tables(option, value)
        names = [name] if len(tables) == 1 else [f"{name}[{k}]" for k in range(len(tables))]
        return [
            _table(option, own, table, _word(option, key), scratch)
            for own, (table, key) in zip(names, tables, strict=True)
        ]
    if kind in ("flag", "output") and isinstance(value, bool | np.bool_):
        return [Argument(name)] if value else []
    if kind == "flag":
        raise _refuse(option, value, "True or False")
    if kind == "file" and isinstance(value, Result) and value.fit_file is not None:
        return [Argument(name, b"(an earlier result)", contents=value.fit_file)]
    paths = {"output": "True or a path", "path": "a path", "file": "a path or a result with a fit"}
    if kind in paths:
        path = _path(option, value, paths[kind])
        if path.lower().endswith((b".parquet", b".feather", b".arrow")):
            raise _refuse(option, value, "CSV, .xlsx or .dta. pandas can save the result's tables")
        return [Argument(name, path)]
    return [Argument(name, word.encode()) for word in _words(option, value)]
