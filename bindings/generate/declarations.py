"""The commands as bindings/common/describe.cpp lists them, and what both packages say of them."""

import json
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Option:
    name: str
    kind: str
    hint: str
    help: str
    default: str
    choices: list[str]
    required: bool
    repeats: bool

    def literal(self, false: str) -> str | None:
        """The default as source code, in a language that spells false so."""
        if self.kind in ("flag", "output"):
            return false
        if not self.default:
            return None
        return self.default if self.kind in ("number", "whole") else json.dumps(self.default)

    def description(self, true: str) -> str:
        """The help as sentences, with what a call may give where the program takes a file."""
        text = self.help.replace("; repeat it for each part", "").replace(
            "; it may be repeated", ""
        )
        text = text.replace(", instead of to standard output", ", as well as returning them")
        if self.choices:
            text += ": " + ", ".join(f'"{choice}"' for choice in self.choices)
        more = {
            "table": "A data frame, a path or an earlier result"
            + (", or a list of them" if self.repeats else ""),
            "join": "A data frame or a path, or several, which may be named for their keys",
            "output": f"{true} keeps it in the result, and a path writes it to a file too",
            "file": "A path, or an earlier result",
        }
        return ". ".join([text, more[self.kind]] if self.kind in more else [text]) + "."


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    options: list[Option]

    @property
    def function(self) -> str:
        return self.name.replace("-", "_")


PROGRESS_HELP = "Whether to show a progress bar. By default there is one in an interactive session."


def read_commands(path: Path) -> list[Command]:
    return [
        Command(own["name"], own["summary"], [Option(**option) for option in own["options"]])
        for own in json.loads(path.read_text(encoding="utf-8"))
    ]
