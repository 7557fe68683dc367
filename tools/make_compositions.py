#!/usr/bin/env python3
"""Writes include/smallarea/frames/detail/compositions.hpp from Python's Unicode data."""

import pathlib
import unicodedata

triples = []
for code in range(0x80, 0x10000):
    parts = unicodedata.decomposition(chr(code)).split()
    if len(parts) == 2 and not parts[0].startswith("<"):
        pair = [int(part, 16) for part in parts]
        if unicodedata.normalize("NFC", "".join(map(chr, pair))) == chr(code):
            triples.append("".join(f"\\x{value:x}" for value in [*pair, code]))
triples.sort(key=lambda text: [int(value, 16) for value in text.split("\\x")[1:]])
lines = "\n".join('    u"' + "".join(triples[i : i + 5]) + '"' for i in range(0, len(triples), 5))
target = pathlib.Path(__file__).parent.parent / "include/smallarea/frames/detail/compositions.hpp"
target.write_text(f"""#pragma once

#include <string_view>

namespace smallarea::detail {{

/// Sorted triples of a letter, a mark and the character that they make together, as in Unicode
/// {unicodedata.unidata_version}. tools/make_compositions.py writes this file.
inline constexpr std::u16string_view compositions =
{lines};

}}  // namespace smallarea::detail
""")
