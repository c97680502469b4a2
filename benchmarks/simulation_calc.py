"""Runs in a Python that has UNO. Evaluates trials in a running Calc, and times only those."""

import json
import sys
import time

from uno_client import connect, load

if __name__ == "__main__":
    request = json.load(sys.stdin)
    document = load(connect(sys.argv[1]), request["path"])
    document.calculateAll()
    given = document.Sheets.getByName("Inputs")
    # One call sets all the inputs, which is the quickest way through UNO.
    inputs = given.getCellRangeByPosition(1, 0, 1, len(request["trials"][0]) - 1)
    result = document.NamedRanges["result"].ReferredCells.getCellByPosition(0, 0)
    outcomes, start = [], time.perf_counter()
    for trial in request["trials"]:
        inputs.setDataArray(tuple((value,) for value in trial))
        outcomes.append(result.getValue())
    seconds = time.perf_counter() - start
    document.close(True)
    json.dump({"outcomes": outcomes, "seconds": seconds}, sys.stdout)
