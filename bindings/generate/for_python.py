"""Writes the declarations of the Python package's functions, their stubs, and its warning classes.

Usage: for_python.py COMMANDS.json FINDINGS.md FOLDER
"""

import json
import keyword
import re
import sys
import textwrap
from pathlib import Path

from declarations import PROGRESS_HELP, Command, Option, read_commands

NOTICE = "# Written by bindings/generate/for_python.py.\n"

STUB_HEAD = """from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Literal

from ._result import Result
from ._tables import Table
"""

TYPES = {
    "flag": "bool",
    "text": "str",
    "number": "float",
    "whole": "int",
    "list": "str | float | Sequence[str | float]",
    "table": "Table",
    "join": "Table | Sequence[Table | tuple[Table, str]] | Mapping[str, Table]",
    "output": "bool | str | PathLike[str]",
    "path": "str | PathLike[str]",
    "file": "str | PathLike[str] | Result",
}

SEVERAL = {
    "text": " | Sequence[str] | Mapping[str, str]",
    "list": " | Mapping[str, str | float | Sequence[str | float]]",
    "table": " | Sequence[Table]",
}


def argument_name(option: Option) -> str:
    return option.name + "_" if keyword.iskeyword(option.name) else option.name


def parameter(option: Option) -> str:
    hint = f"Literal{json.dumps(option.choices)}" if option.choices else TYPES[option.kind]
    hint += SEVERAL.get(option.kind, "") if option.repeats else ""
    if option.required:
        return f"{argument_name(option)}: {hint}"
    return f"{argument_name(option)}: {hint} | None = {option.literal('False')}"


def docstring(command: Command) -> str:
    entries = [(argument_name(own), own.description("True")) for own in command.options]
    lines = [command.summary + ".", "", "Parameters", "----------"]
    for name, text in [*entries, ("progress", PROGRESS_HELP)]:
        lines += [name, textwrap.indent(textwrap.fill(text, 90), "    ")]
    return "\n".join(lines)


def function_stub(command: Command) -> str:
    first, *rest = (parameter(option) for option in command.options)
    parameters = "".join(
        f"    {own},\n" for own in [first, "*", *rest, "progress: bool | None = None"]
    )
    text = textwrap.indent(f'r"""{docstring(command)}\n"""', "    ")
    return f"\ndef {command.function}(\n{parameters}) -> Result:\n{text}\n"


def declaration(command: Command) -> dict[str, object]:
    """What smallarea/_commands.py makes a function from."""
    options = [
        {key: getattr(own, key) for key in ("name", "kind", "hint", "required", "repeats")}
        | {"argument": argument_name(own), "default": json.loads(own.literal("false") or "null")}
        for own in command.options
    ]
    names = {"name": command.name, "function": command.function}
    return {**names, "doc": docstring(command), "options": options}


def warning_classes(manual: str) -> list[dict[str, str]]:
    """A class for each code in the manual's tables. Of the errors, only some can be warnings."""
    row = re.compile(r"^\| (`.*?`) \| (.*) \|$", re.MULTILINE)
    _, errors, others = manual.split("\n## ", 2)
    rows = [own for own in row.findall(errors) if "warning" in own[1]] + row.findall(others)
    meanings = {code: meaning for codes, meaning in rows for code in re.findall("`(.*?)`", codes)}
    return [
        {"name": code.title().replace("-", "") + "Warning", "code": code, "doc": meaning + "."}
        for code, meaning in meanings.items()
    ]


def main(described: Path, manual: Path, folder: Path) -> None:
    commands = read_commands(described)
    classes = warning_classes(manual.read_text(encoding="utf-8"))
    functions = [declaration(command) for command in commands]
    class_stubs = "".join(f"class {own['name']}(SmallAreaWarning): ...\n" for own in classes)
    for name, text in {
        "declared.json": json.dumps({"commands": functions, "warnings": classes}),
        "_commands.pyi": NOTICE + STUB_HEAD + "".join(map(function_stub, commands)),
        "findings.pyi": NOTICE + "from ._conditions import SmallAreaWarning\n\n" + class_stubs,
    }.items():
        (folder / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(*(Path(word) for word in sys.argv[1:]))
