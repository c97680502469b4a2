"""Where LibreOffice Calc departs from Excel, which we follow.

Each case names the calls, and what sets the two results apart. `test_standard.py` holds Excel's
result for each. It is taken from Microsoft's documentation where that speaks, and not from Excel.
"""

import operator
import re


def fails(value):
    return isinstance(value, str) and value.startswith("#")


def _only_calc_fails(ours, calc):
    return fails(calc) and not fails(ours)


def _only_we_fail(ours, calc):
    return fails(ours) and not fails(calc)


DIFFERENCES = {
    "GEOMEAN refuses 0": (r"^GEOMEAN", lambda ours, calc: fails(ours) and calc == 0),
    "LOGNORM.DIST refuses 0": (r"^LOGNORM.?DIST\(Z1", _only_we_fail),
    "POISSON.DIST takes a mean of 0": (r"^POISSON(.DIST)?\([^,]*,(0|Z1),", _only_calc_fails),
    "An error counts even beside text": (
        r"^(SUMPRODUCT|CORREL|COVAR[.\w]*|INTERCEPT|SLOPE)\((?=.*P1:)(?=.*[EGHIO]1:)",
        _only_we_fail,
    ),
    "Empty text is found at once": (r'^(FIND|SEARCH)\(""', _only_calc_fails),
    "A rate is found where Calc's search gives up": (
        r"^RATE",
        lambda ours, calc: not fails(ours) and (fails(calc) or calc < -0.999),
    ),
    "A number as text is no flag": (
        r'^((BINOM.?DIST|POISSON(.DIST)?|FIXED|RANK|.LOOKUP).*,"2"\)|TEXTJOIN\("[^"]*","2")',
        lambda ours, calc: ours == "#VALUE!",
    ),
    "0 to the power of 0 is an error": (
        r"\^|POWER",
        lambda ours, calc: ours == "#NUM!" and calc == 1,
    ),
    "A blank or a numeral is even or odd": (r'IS(EVEN|ODD)\((Z1|"2")', _only_calc_fails),
    "VALUE of a blank is 0": (r"^VALUE\(H", lambda ours, calc: ours == 0 and fails(calc)),
    "A number as text is a rank": (r'^(LARGE|SMALL).*"2"', _only_calc_fails),
    "A blank key finds a blank": (r"X(LOOKUP|MATCH)\(F(9|1\d),", _only_calc_fails),
    "A criterion's number is looked for in text too": (
        r'O1:O12,("?(=|<>)?[35]"?[,)]|("=?(<>)?"&)?[CFJ]\d+[,)])',
        operator.ne,
    ),
    "An error is no text": (r'IFS?\(.*P1:P12,"(\*a\*|<>\*e|>f|<=Kiwi)"', operator.ne),
    "A blank in an array shows as 0": (r"TRANSPOSE", lambda ours, calc: (ours, calc) == (0, None)),
    "FREQUENCY of no data is 0": (r"FREQUENCY\(Z1", _only_calc_fails),
    "The blanks of a whole row count": (r"^COUNTIF\(H!5:5", lambda ours, calc: ours > 16_000),
    "An approximate search for text passes over numbers": (
        r'^(MATCH|V?LOOKUP)\("\w+",(H!A[58]:|[EHIO]1?:)',
        _only_calc_fails,
    ),
}


def excuse(formula, ours, calc):
    """The known difference that accounts for these results, if any does."""
    for name, (calls, accounts_for) in DIFFERENCES.items():
        if re.search(calls, formula) and accounts_for(ours, calc):
            return name
    return None
