"""Seeded calls of every supported function, on ranges as untidy as people's are."""

import random
import re
from pathlib import Path

from rmoce_xl.xlsx.area import column_letters

LINES = Path(__file__).with_name("calls.txt").read_text("utf-8").splitlines()
ROWS = 12
WORDS = ["apple", "Apple", "banana", "Cherry", "fig", "grape", "kiwi", "Mango", "pear", "plum"]
# A blank, text, a number as text, and an error.
WRONG_KIND = ["Z1", "Z1", "G1", '"2"', "P1"]
WRONG_SHARE = 0.08
# In these, an argument is sometimes left empty between its commas.
OMISSIBLE = r"\b(FV|[IP]?PMT|NPER|OFFSET|PV|RATE|SEQUENCE|SORT|XLOOKUP|XMATCH)\("


def patterns():
    for line in LINES:
        if line and not line.startswith("#"):
            names = re.search(r"[\w.]+(?:\|[\w.]+)+", line)
            yield from (line.replace(names[0], n) for n in names[0].split("|")) if names else [line]


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.columns = self._columns()
        self.pools = self._pools()

    def cells(self):
        """The data: by columns on sheet S, and by rows on sheet H."""
        cells = {}
        for letter, values in self.columns.items():
            for row, value in enumerate(values, 1):
                if value is not None:
                    cells[f"{letter}{row}"] = value
                    cells[f"H!{column_letters(row)}{ord(letter) - 64}"] = value
        return cells

    def call(self, pattern):
        head, *optional = re.split(r"(\[[^\]]*\])", pattern)
        tail, optional = (optional or [""])[-1], optional[::2]
        given = [part[1:-1] for part in optional[: self.random.randint(0, len(optional))]]
        if re.search(OMISSIBLE, head):
            given[:-1] = ["," if self.random.random() < 0.3 else part for part in given[:-1]]
        return re.sub(r"<([a-z_]+)(!?)>", self._draw, head + "".join(given) + tail)

    def _draw(self, found):
        name, plain = found.groups()
        if name in SCALARS and not plain and self.random.random() < WRONG_SHARE:
            return self.random.choice(WRONG_KIND)
        value = self.random.choice(self.pools[name])
        return str(value() if callable(value) else value)

    def _columns(self):
        draw = self.random

        def numbers(low, high, digits=0):
            return [round(draw.uniform(low, high), digits) + 0.0 for _ in range(ROWS)]

        def spoiled(values, *intruders):
            places = draw.sample(range(1, ROWS), len(intruders))
            return [
                dict(zip(places, intruders, strict=True)).get(*pair) for pair in enumerate(values)
            ]

        days = sorted(draw.sample(range(43_000, 46_000), ROWS))
        flows = [-draw.randint(500, 2000), *numbers(20, 400)[1:]]
        return {
            "A": sorted(draw.sample(range(-8, 30), ROWS)),
            "B": sorted(draw.sample(range(-8, 30), ROWS), reverse=True),
            "C": numbers(-3, 9),
            "D": numbers(0.1, 50, 2),
            "E": spoiled(numbers(-5, 12, 1), None, None, "n/a", "fig"),
            "F": [*sorted(numbers(0, 12))[:8], None, None, None, None],
            "G": sorted(draw.choices(WORDS, k=ROWS), key=str.lower),
            "H": spoiled(draw.choices(WORDS, k=ROWS), None, None, 3, 7),
            "I": ["Amount", *spoiled(sorted(numbers(0, 20)), None, None, "fig")[1:]],
            "J": spoiled(numbers(0, 4), None, None, None, None, None),
            "K": flows,
            "L": spoiled(flows, None, "none"),
            "M": [day + draw.choice([0, 0, 0.6]) for day in days],
            "N": [value * 1e-13 for value in numbers(-4, 9)],
            "O": spoiled(numbers(0, 9), "3", "5", "Éclair", "a*b", None),
            "P": ["#N/A", *spoiled(numbers(0, 9), "#DIV/0!")[1:]],
            "Q": [1e7 + value for value in numbers(0, 900, 2)],
        }

    def _pools(self):
        draw = self.random

        def decimal(low, high, digits):
            return lambda: round(draw.uniform(low, high), digits)

        def whole(low, high):
            return lambda: draw.randint(low, high)

        def cell(letters):
            return lambda: f"{draw.choice(letters)}{draw.randint(1, ROWS)}"

        def columns(letters):
            return [f"{letter}1:{letter}{ROWS}" for letter in letters]

        def quoted(*texts):
            return ['"' + text.replace('"', '""') + '"' for text in texts]

        def month_end():
            year, month = draw.randint(2019, 2025), draw.choice([2, 3, 3, 4, 9])
            return f"(DATE({year},{month},1)-{draw.randint(0, 2)})"

        signs = ["=", "<>", "<", "<=", ">", ">="]
        whole_columns = [f"{letter}:{letter}" for letter in "ACDEFHIJ"]
        rows = [f"H!A{row}:L{row}" for row in (1, 3, 5, 8)]
        word = lambda: f'"{draw.choice(WORDS)}"'  # noqa: E731
        return {
            "number": [decimal(-9, 9, 1), decimal(-2e3, 2e3, 3), whole(-3, 12), cell("CD"), 0, 2.5],
            "positive": [decimal(0.1, 9, 1), decimal(0.01, 900, 3), whole(1, 9), cell("D")],
            "small": [decimal(-1, 1, 2), decimal(-6, 6, 1), whole(-2, 2)],
            "tenths": [decimal(0, 5, 1), decimal(0, 5, 2), 1.1, 2.2, 3.3],
            "whole": [whole(-3, 4)],
            "divisor": [whole(-4, 7), 0.5, 2.5, -1.25],
            "step": [1, 5, 0.1, 0.05, 0.25, 100],
            # Microsoft leaves open how MROUND rounds a midpoint between steps such as 0.1.
            "exact_step": [1, 5, 0.25, 100],
            "extreme": [cell("NQ"), lambda: f"{draw.uniform(-9, 9):.4f}E{draw.randint(-14, 14)}"],
            "many_digits": [whole(-12, 14)],
            "digits": [whole(-2, 4), whole(0, 2), 1.7, -1.2],
            "count": [whole(0, 12), whole(0, 4), decimal(0, 9, 1), -1],
            "rank": [whole(1, 4), whole(1, 4), whole(0, 14), decimal(1, 4, 1)],
            "index": [whole(0, 4), whole(1, 3), whole(-1, 6), decimal(1, 4, 1)],
            "line": [whole(1, 4), whole(1, 14), decimal(1, 4, 1)],
            "place": [1, 2, 3],
            "offset": [whole(-30, 40), whole(1, 12), decimal(0, 14, 1)],
            "flag": ["TRUE", "FALSE", 0, 1, 1, 2],
            "bit": [0, 1],
            "yes": ["TRUE", 1],
            "no": ["FALSE", 0, ""],
            "up": [1, "TRUE"],
            "order": [1, -1],
            "match": [0, 2],
            "nearest": [0, -1, 1],
            "direction": [1, -1],
            "total": [whole(1, 11), whole(101, 111)],
            "chance": [decimal(0.01, 0.99, 2), decimal(0.01, 0.99, 2), 0.5, 1e-6, 0.999, 0, 1, 1.2],
            "inner": [decimal(0.01, 0.99, 2), 0.001],
            "shape": [decimal(0.3, 6, 1), whole(1, 20), decimal(0.3, 3, 2), whole(-1, 2)],
            "rate": [decimal(0.001, 0.2, 3), decimal(0.001, 0.02, 4), 0, -0.02],
            "guess": [0.1, 0.02, 0.3],
            "periods": [whole(1, 40), decimal(2, 20, 1), 360],
            "term": [whole(6, 40)],
            "money": [whole(-5000, 5000), decimal(-200, 200, 2), 0],
            "loan": [whole(800, 2000)],
            "payment": [whole(90, 300)],
            "year": [whole(1950, 2100), decimal(2000, 2030, 1)],
            "date": [whole(36_000, 48_000), decimal(44_000, 45_000, 3), cell("M")],
            "month_end": [month_end],
            "week": [1, 2, 3, whole(11, 17), 2.5, 5],
            "code": [whole(32, 126), 65.7, 10],
            "comparison": signs,
            "cell": [cell("CDEEHJ"), "Z1"],
            "member": [cell("ACDFN"), whole(0, 9)],
            "any": [cell("CEEHHJ"), cell("CEHP"), "Z1", "P1", '""', word, whole(0, 3)],
            "key": [whole(-1, 12), decimal(-9, 32, 1), cell("ACDFN"), word, word],
            "condition": ["TRUE", "FALSE", "C1>2", "D2>20", cell("CJ"), cell("CJNP")],
            "criterion": [
                *(whole(0, 9), word, cell("CFGHJN"), *quoted("", "=", "<>")),
                *quoted(
                    "*a*",
                    "p*",
                    "?i?",
                    "<>*e",
                    "=fig",
                    "<>fig",
                    "~*",
                    ">f",
                    "<=Kiwi",
                    "éclair",
                    "a~*b",
                ),
                *[lambda: f'"{draw.choice(signs)}{draw.randint(-1, 9)}"'] * 6,
                *[lambda: f'"{draw.choice(signs)}"&{cell("CDFN")()}'] * 4,
            ],
            "alike": columns("ACDN"),
            "tested": columns("ACCDEEFGHHIJN"),
            "numbers": columns("ACDFJ"),
            "column": columns("ACCDEEFGHHIJNOPQ"),
            "whole_column": whole_columns,
            "vector": [*columns("ACDEFGHIJNO"), *whole_columns[:5], *rows],
            "range": [
                *columns("ACDDEEFHIJNOPQ"),
                *whole_columns[1:5],
                "C1:E12",
                "H!5:5",
                "Z1:Z5",
                "D1:D2",
            ],
            "ascending": [*columns("AFGI"), "A:A", "F:F", "G:G", "I:I", "H!A1:L1", "H!A6:L6"],
            "descending": ["B1:B12", "B:B", "H!A2:L2"],
            "table": ["C1:F12", "E1:H12", "H1:J12", "C:E", "H:J", "G1:J20"],
            "sorted_table": ["A1:E12", "F1:H12", "G1:J12", "I1:K12", "A:D", "F:H", "G1:J20"],
            "wide_table": ["H!A1:L5", "H!A6:L9", "H!A7:P10", "H!1:4"],
            "block": ["C1:E12", "A2:C5", "B3:D4"],
            "full_block": ["B1:D12", "A1:C12"],
            "square": ["B1:D3", "B4:D6", "B8:D10", "C1:E3", "{1,2,3;2,4,6;1,0,1}"],
            "short": ["C1:C3", "D2:D4", "E1:E3", "A1:B3"],
            "bins": ["{0;5;10}", "B9:B12", "A3:A6", "{6;2;4}"],
            "flows": ["K1:K12", "L1:L12", "K:K", "H!A11:L11", "K1:K9", "D1:D12"],
            "full_flows": ["K1:K12", "H!A11:L11"],
            "dates": ["M1:M12", "M1:M12", "H!A13:L13", "M1:M11"],
            "text": [
                word,
                cell("DEH"),
                *quoted("", " two  words ", "\xa0a ", "o'neil 2nd-rate", "Éa ña", "banana"),
            ],
            "part": quoted("a", "an", "A", "p", " ", "", ", ", "e"),
            "pattern": quoted("a*a", "?e", "p?", "*n", "~?", "A?"),
            "numeral": [cell("CDH"), *quoted("12", " -1.5 ", "1e3", "7%", ".5", "+3", "abc", "")],
            "format": quoted(
                *("0", "0.00", "#,##0", "#,##0.0", "0%", "0.0%", "000", "0.0#", "#,##0,", "$0.00"),
                *("+0.0;-0.0", "0.00;(0.00)", '0;-0;"nil"0', '0.0 "kg"'),
            ),
            "date_format": quoted(
                *("yyyy-mm-dd", "d/m/yy", "mmm yyyy", "dddd, d mmmm", "ddd", "mm", "dd-mm hh:mm")
            ),
        }


SCALARS = {
    *("number", "positive", "small", "whole", "divisor", "step", "digits", "count", "rank"),
    *("index", "offset", "flag", "chance", "shape", "rate", "periods", "money", "text"),
}
