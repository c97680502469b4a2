"""Answers Calc's calls: a line of JSON in, a line of JSON out, until Calc closes the pipe."""

import json
import os
import sys

from rmoce_xl.hosts.plain import Plain, to_cell, to_plain
from rmoce_xl.sheet.catalogue import FUNCTIONS


def answer(name: str, arguments: list[list[list[Plain]] | None]) -> list[list[Plain]]:
    grids = [
        None if rows is None else [list(map(to_cell, row)) for row in rows] for rows in arguments
    ]
    rows = to_plain(FUNCTIONS[name].call(*grids).cells)
    # Calc reads any truth value in an add-in's table as TRUE. Its own are 1 and 0.
    return [[float(cell) if isinstance(cell, bool) else cell for cell in row] for row in rows]


def main() -> None:
    # Whatever a solver prints goes to standard error, away from the replies.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    for line in sys.stdin:
        print(json.dumps(answer(*json.loads(line))), file=replies, flush=True)


if __name__ == "__main__":
    main()
