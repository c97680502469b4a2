"""The Excel functions that are evaluated, and how each takes its arguments.

The engine knows more of them, but only these are checked against LibreOffice in the tests. A
formula that uses another is listed as unevaluated. One letter stands for each parameter, and
letters in brackets repeat:

    v  one value; an array of them gives an array of results
    t  the same, where a number is first turned into text
    r  a range or an array, taken whole
    s  the same, where numbers are first turned into text
    a  the same, evaluated as in an array formula even in an ordinary cell
    p  passed on as the result, whether it is a value, an array or a range
"""

import itertools
import re
from collections.abc import Iterator

_NAMES_BY_SIGNATURE = {
    "": "FALSE NA NOW PI TODAY TRUE",
    "(v)": """
        ABS ACOS ASIN ATAN COMBIN COS EXP FACT INT LN LOG LOG10 MOD MROUND POWER QUOTIENT ROUND
        ROUNDDOWN ROUNDUP SIGN SIN SQRT TAN TANH TRUNC CEILING FLOOR RANDBETWEEN
        ISBLANK ISERR ISERROR ISEVEN ISLOGICAL ISNA ISNONTEXT ISNUMBER ISODD ISTEXT N NOT T
        DATE DAY EDATE EOMONTH MONTH WEEKDAY YEAR YEARFRAC
        CUMIPMT CUMPRINC FV IPMT NPER PMT PPMT PV RATE DDB SLN SYD
        BETA.DIST BETA.INV BINOM.DIST EXPON.DIST GAMMA.DIST GAMMA.INV LOGNORM.DIST LOGNORM.INV
        NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV NORMDIST NORMINV NORMSDIST NORMSINV POISSON.DIST
        STANDARDIZE T.DIST T.INV T.INV.2T WEIBULL.DIST
        BETADIST BETAINV BINOM.INV BINOMDIST CRITBINOM EXPONDIST GAMMADIST GAMMAINV LOGINV
        LOGNORMDIST POISSON TDIST TINV WEIBULL
        ADDRESS CHAR DOLLAR FIXED SEQUENCE TEXT VALUE""",
    "(t)": "CONCATENATE EXACT LEN LOWER PROPER TRIM UPPER",
    "t(v)": "LEFT MID REPT RIGHT",
    "ttv": "FIND SEARCH",
    "tttv": "SUBSTITUTE",
    "tvvt": "REPLACE",
    "(s)": "CONCAT",
    "tv(s)": "TEXTJOIN",
    "(r)": """
        AND OR XOR AVERAGE COUNT COUNTA COUNTBLANK GEOMEAN KURT MAX MEDIAN MIN PRODUCT SKEW STDEV
        STDEV.P STDEV.S STDEVP SUM SUMSQ VAR VAR.P VAR.S VARP COLUMN COLUMNS ROW ROWS""",
    "(a)": """
        CORREL COVARIANCE.P COVARIANCE.S FREQUENCY INTERCEPT SLOPE SUMPRODUCT TRANSPOSE
        COVAR FILTER MINVERSE MMULT""",
    "rv": """
        LARGE PERCENTILE PERCENTILE.EXC PERCENTILE.INC QUARTILE QUARTILE.EXC QUARTILE.INC SMALL""",
    "a(v)": "INDEX IRR MIRR SORT UNIQUE",
    "v(r)": "NPV SUBTOTAL",
    "vr(v)": "HLOOKUP MATCH RANK RANK.AVG RANK.EQ VLOOKUP",
    "vaa": "LOOKUP XNPV",
    "aav": "XIRR",
    "vaaavv": "XLOOKUP",
    "vavv": "XMATCH",
    "rvr": "AVERAGEIF COUNTIF SUMIF",
    "(rv)": "COUNTIFS",
    "r(rv)": "AVERAGEIFS MAXIFS MINIFS SUMIFS",
    "r(v)": "OFFSET",
    "tv": "INDIRECT",
    "v(p)": "CHOOSE IF",
    "pp": "IFERROR IFNA",
    "(vp)": "IFS",
    "v(vp)": "SWITCH",
}
SIGNATURES = {
    name: signature for signature, names in _NAMES_BY_SIGNATURE.items() for name in names.split()
}

# Names from before Excel 2010, which are evaluated as their successors.
NEW_NAMES = {
    "BETADIST": "BETA.DIST",
    "BETAINV": "BETA.INV",
    "BINOMDIST": "BINOM.DIST",
    "CRITBINOM": "BINOM.INV",
    "EXPONDIST": "EXPON.DIST",
    "GAMMADIST": "GAMMA.DIST",
    "GAMMAINV": "GAMMA.INV",
    "LOGINV": "LOGNORM.INV",
    "LOGNORMDIST": "LOGNORM.DIST",
    "POISSON": "POISSON.DIST",
    "TINV": "T.INV.2T",
    "WEIBULL": "WEIBULL.DIST",
}
# These lack the fourth argument of their successors.
CUMULATIVE = {"BETADIST", "LOGNORMDIST"}

RETURN_REFERENCES = {"INDEX", "INDIRECT", "OFFSET", ":"}
RETURN_ARRAYS = {
    "FILTER",
    "FREQUENCY",
    "MINVERSE",
    "MMULT",
    "SEQUENCE",
    "SORT",
    "TRANSPOSE",
    "UNIQUE",
}
# Given an array where one value belongs, the engine's other functions fail or use only its first.
TAKE_ARRAYS = {"IF", "IFERROR", "IFNA"}

# Arguments that the engine misreads, by function and position, and what converts them first. It
# keeps a fraction where Excel drops it, refuses "2", or takes any text for 0.
CONVERTED = {
    (name, int(place)): conversion
    for conversion, arguments in {
        "as_number": "ISEVEN:0 ISODD:0 NPV:0 SEQUENCE:2 SEQUENCE:3",
        "formatted": "TEXT:0",
        "in_a_month": "EOMONTH:0",
        "logical": "FIXED:2 IF:0 INDIRECT:1 NOT:0 TEXTJOIN:1",
        "rounded_up": "LARGE:1",
        "size": "OFFSET:3 OFFSET:4",
        "truncated": """
            CHOOSE:0 LEFT:1 MID:1 MID:2 RIGHT:1 SEQUENCE:0 SEQUENCE:1 T.DIST:1 T.INV:1 T.INV.2T:1
            YEARFRAC:2""",
        "year": "DATE:0",
    }.items()
    for name, place in (argument.split(":") for argument in arguments.split())
}
# These take text as it is. The others read a number in it.
TAKE_TEXT = {"IF", "IFS", "N", "NOT", "T", *(name for name in SIGNATURES if name.startswith("IS"))}
RETURN_TEXT = {
    *("&", "CONCAT", "CONCATENATE", "DOLLAR", "FIXED", "LEFT", "MID", "REPLACE", "RIGHT"),
    *("SUBSTITUTE", "TEXT", "TEXTJOIN", "TRIM"),
}
# What SUBTOTAL stands for, by its first argument.
SUBTOTALS = (
    "AVERAGE",
    "COUNT",
    "COUNTA",
    "MAX",
    "MIN",
    "PRODUCT",
    "STDEV",
    "STDEVP",
    "SUM",
    "VAR",
    "VARP",
)
# These read an omitted last argument as 0, and not as its default.
OMITTED_IS_ZERO = {"HLOOKUP", "MATCH", "VLOOKUP"}

# Text arguments that the engine reads rightly only in these forms, by function and position.
_LITERAL = r"""(?:"[^";]*"|[-+$€£() ])*"""
_NUMBER_FORMAT = rf"{_LITERAL}(?:#,##|#)?0+(?:\.0*#*)?,*%?{_LITERAL}"
_DATE_FORMAT = r"(?i:(?:yyyy|yy|m{1,4}|d{1,4}|hh?|ss|[-/:, ])+)"
ACCEPTED_TEXT = {
    ("TEXT", 1): re.compile(rf"{_NUMBER_FORMAT}(?:;{_NUMBER_FORMAT}){{0,2}}|{_DATE_FORMAT}"),
    ("VALUE", 0): re.compile(r" *[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?%? *|\D*"),
}


def parameter_kinds(name: str, count: int) -> str:
    """A letter for each of `count` arguments, or fewer letters if it does not take so many."""
    fixed, _, repeated = SIGNATURES[name].removesuffix(")").partition("(")
    letters: Iterator[str] = itertools.chain(fixed, itertools.cycle(repeated))
    return "".join(itertools.islice(letters, count))
