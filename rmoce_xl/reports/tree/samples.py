"""The `tree` template, with its sample."""

from rmoce_xl.datafiles.tree_file import TreeFile
from rmoce_xl.model.tree_table import as_tree
from rmoce_xl.reports.inputs import starting_table
from rmoce_xl.reports.report import Inputs
from rmoce_xl.reports.templates.page import Template
from rmoce_xl.reports.tree.report import TreeReport

PENNZOIL: list[list[str | float]] = [
    ["Offer", "Accept 2", "", 2.0, ""],
    ["", "Ask for 5", "", "", "Texaco"],
    ["Texaco", "Accepts", 0.17, 5.0, ""],
    ["", "Refuses", 0.5, "", "Court"],
    ["", "Offers 3", 0.33, "", "Reply"],
    ["Reply", "Accept 3", "", 3.0, ""],
    ["", "Refuse", "", "", "Court"],
    ["Court", "High", 0.2, 10.3, ""],
    ["", "Medium", 0.5, 5.0, ""],
    ["", "Nothing", 0.3, 0.0, ""],
]
_SOURCE = "Pennzoil's decision of 1987, with the figures of Clemen, Making Hard Decisions."


def tree() -> tuple[Template, Inputs]:
    file = TreeFile(_SOURCE, PENNZOIL, as_tree(PENNZOIL), "billion", ())
    report = TreeReport(file, "tolerance(3)")
    table = starting_table(report.utility, [-6, -3, -1, 0, 1, 2, 3, 5, 8, 12], 3)
    return report.template(live=True), report.inputs() | table
