"""Remakes the tables of docs/validation.md in place: `make validation`.

A table stands between the comments `<!-- table: NAME -->` and `<!-- end -->`. NAME is a module of this
folder, whose `table()` yields the lines.
"""

import importlib
import re
import sys

from support import TESTS

PAGE = TESTS.parent / "docs" / "validation.md"
TABLE = re.compile(r"(?P<start><!-- table: (?P<name>\w+) -->)(?P<lines>.*?)<!-- end -->", re.DOTALL)


def remade(match):
    if sys.argv[1:] and match["name"] not in sys.argv[1:]:
        return match[0]
    lines = "\n".join(importlib.import_module(f"validation.{match['name']}").table())
    print(lines, end="\n\n")
    return f"{match['start']}\n{lines}\n<!-- end -->"


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(remade, PAGE.read_text()))
