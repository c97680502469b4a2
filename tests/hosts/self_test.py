"""Calculates the self-test with every call sent through a host's own way to Python."""

from unittest import mock

from rmoce_xl.recalc import recalculate_content
from rmoce_xl.reports.templates import selftest
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.declare import Answer, WorksheetFunction


def faults_through(call):
    """The rows that are not ok, then the functions that no row calls."""
    called = set()

    def through_the_host(function, *grids):
        called.add(function.name)
        omitted = [None] * (len(function.arguments) - len(grids))
        return Answer(call(function.name, *grids, *omitted))

    workbook = selftest.build().to_bytes()
    with mock.patch.object(WorksheetFunction, "call", through_the_host):
        _, result = recalculate_content(workbook, name="selftest")
    rows = [row for row in result.values("'Self-test'!A6:E999") if row[-1] not in (None, "ok")]
    assert rows or result.value("verdict") == "PASS"
    return [*rows, *sorted(FUNCTIONS.keys() - called)]
