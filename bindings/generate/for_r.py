"""Writes the R package's functions and their help pages.

Usage: for_r.py COMMANDS.json EXAMPLES PACKAGE
"""

import json
import re
import sys
import textwrap
from pathlib import Path

from declarations import PROGRESS_HELP, Command, Option, read_commands

NOTICE = "Written by bindings/generate/for_r.py.\n"
SEED_HELP = "A whole number that decides the random numbers. By default set.seed() decides them."


def formal(option: Option) -> str:
    default = None if option.name == "seed" else option.literal("FALSE")
    return option.name if option.required else f"{option.name} = {default or 'NULL'}"


def formals(command: Command) -> str:
    """Arguments after the dots go by their whole names, so later ones can be added anywhere."""
    first, *rest = (formal(option) for option in command.options)
    words = [own.replace(" ", "\0") for own in [first, "...", *rest, "progress = interactive()"]]
    lines = textwrap.wrap(", ".join(words), 84, break_on_hyphens=False)
    return "(\n" + textwrap.indent("\n".join(lines).replace("\0", " "), "  ") + "\n)"


def function(command: Command) -> str:
    body = f'  run_function("{command.name}", environment())'
    return f"\n{command.function} <- function{formals(command)} {{\n{body}\n}}\n"


def declarations(command: Command) -> str:
    options = ",\n".join(
        f'    {own.name} = list(kind = "{own.kind}", hint = "{own.hint}", '
        f"repeats = {str(own.repeats).upper()})"
        for own in command.options
    )
    return f"  {json.dumps(command.name)} = list(\n{options}\n  )"


def escaped(text: str) -> str:
    return re.sub(r"([\\%{}])", r"\\\1", text)


def help_page(command: Command, examples: Path) -> str:
    entries = [
        (own.name, SEED_HELP if own.name == "seed" else own.description("TRUE"))
        for own in command.options
    ]
    first = command.options[0].name
    dots = f"A formula needs no name, and `data` is another name for `{first}`."
    entries.insert(1, ("...", dots + " All other arguments are given by name."))
    entries.append(("progress", PROGRESS_HELP))
    items = "".join(f"\\item{{{name}}}{{{escaped(text)}}}\n" for name, text in entries)
    example = examples / f"{command.function}.R"
    code = example.read_text(encoding="utf-8").replace("%", "\\%") if example.exists() else ""
    return (
        f"% {NOTICE}\\name{{{command.function}}}\n\\alias{{{command.function}}}\n"
        f"\\title{{{escaped(command.summary)}}}\n"
        f"\\description{{The command \\code{{{command.name}}}. {escaped(command.summary)}. "
        "\\link{smallarea-package} describes the forms that tables, formulas and other arguments "
        "may take, and the conditions that a run signals.}\n"
        f"\\usage{{\n{command.function}{formals(command)}\n}}\n"
        f"\\arguments{{\n{items}}}\n"
        "\\value{A \\code{\\link{smallarea_result}}.}\n"
        + (f"\\examples{{\n{code}}}\n" if code else "")
    )


def main(described: Path, examples: Path, package: Path) -> None:
    commands = read_commands(described)
    options = ",\n".join(declarations(command) for command in commands)
    code = f"# {NOTICE}\ncommand_options <- list(\n{options}\n)\n"
    code += "".join(function(command) for command in commands)
    (package / "R" / "commands.R").write_text(code, encoding="utf-8")
    lines = (package / "NAMESPACE").read_text(encoding="utf-8").splitlines()
    lines += [line for command in commands if (line := f"export({command.function})") not in lines]
    (package / "NAMESPACE").write_text("\n".join(lines) + "\n", encoding="utf-8")
    for command in commands:
        page = package / "man" / f"{command.function}.Rd"
        page.write_text(help_page(command, examples), encoding="utf-8")


if __name__ == "__main__":
    main(*(Path(word) for word in sys.argv[1:]))
