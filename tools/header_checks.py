"""Writes a Ninja file that compiles each header and example by itself, with Clang.

Most of the time would go on parsing the same headers again. So some are precompiled, and every
other file starts from the largest of those that it includes anyway. Those start from nothing, since
Clang 14 crashes on longer chains.

Usage: header_checks.py FOLDER FLAGS... <list of files. A file's target is FOLDER/FILE.pch.
"""

import re
import shlex
import sys
from functools import cache
from pathlib import Path

ROOTS = (Path("include"), Path(), Path("examples"))
INCLUDE = re.compile(r'^#include [<"](.+)[>"]', re.MULTILINE)


@cache
def reached(path: Path) -> frozenset[Path | str]:
    """What a file includes, directly or not: the project's files, and other libraries' names."""
    found: set[Path | str] = set()
    for name in INCLUDE.findall(path.read_text(encoding="utf-8")):
        own = next((root / name for root in ROOTS if (root / name).is_file()), None)
        found |= {name} if own is None else {own, *reached(own)}
    return frozenset(found)


def cost(part: Path | str) -> int:
    """Roughly the work of parsing it, in bytes of the project's own code."""
    if isinstance(part, Path):
        return part.stat().st_size
    return 1_000_000 if part == "Eigen/Core" else 100_000 if "/" in part else 10_000


@cache
def weight(path: Path) -> int:
    return cost(path) + sum(map(cost, reached(path)))


def choose_bases(files: list[Path]) -> dict[Path, Path]:
    """The header that each file starts from. One is added as long as that saves work."""
    users = {own: [path for path in files if own in reached(path)] for own in files}
    bases: dict[Path, Path] = {}
    saved = dict.fromkeys(files, 0)

    def gain(own: Path) -> int:
        return sum(max(weight(own) - saved[path], 0) for path in users[own]) - 2 * saved[own]

    while gain(best := max(users, key=gain)) > weight(best) // 4:
        for path in users.pop(best):
            if saved[path] < weight(best):
                bases[path], saved[path] = best, weight(best)
        bases.pop(best, None)
        saved[best] = sys.maxsize
    return bases


def main() -> None:
    folder = Path(sys.argv[1])
    files = [Path(line) for line in sys.stdin.read().split()]
    flags = shlex.join(sys.argv[2:])
    lines = [f"builddir = {folder}", "rule check"]
    lines.append(f"  command = clang++ {flags} $base -x c++-header $in -o $kept")
    bases = choose_bases(files)
    for path in files:
        stub = folder / f"{path}.h"
        stub.parent.mkdir(parents=True, exist_ok=True)
        stub.write_text(f'#include "{path}"\n', encoding="utf-8")
        lines.append(f"build {folder / path}.pch: check {stub}")
        if path in bases:
            lines[-1] += f" | {folder / bases[path]}.pch"
            lines.append(f"  base = -include-pch {folder / bases[path]}.pch")
        kept = f"{folder / path}.pch" if path in bases.values() else "/dev/null"
        lines.append(f"  kept = {kept}")
    (folder / "build.ninja").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
