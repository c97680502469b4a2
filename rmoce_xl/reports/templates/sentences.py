"""Formula text that puts numbers into words, so that a finding follows the inputs."""

import string

_LONGEST_LITERAL = 250  # Excel refuses a text of over 255 characters inside a formula


def say(text: str, **formulas: str) -> str:
    """Each {field} becomes the formula of that keyword, or else the name or cell that it spells."""
    parts = []
    for words, field, _, _ in string.Formatter().parse(text):
        for start in range(0, len(words), _LONGEST_LITERAL):
            parts.append('"' + words[start : start + _LONGEST_LITERAL].replace('"', '""') + '"')
        if field:
            parts.append(formulas.get(field, field))
    return "&".join(parts) or '""'


def when(condition: str, then: str, otherwise: str = '""') -> str:
    return f"IF({condition},{then},{otherwise})"


def figure(amount: str) -> str:
    """FIXED, unlike TEXT, needs no format code, which would differ from language to language."""
    return f"FIXED({amount},decimals)"


def money(amount: str) -> str:
    return figure(amount) + "&" + when('unit<>""', say(" {unit}"))


def percent(share: str) -> str:
    """To at least two digits, so that a tiny share does not read as 0%."""
    return f'ROUND(100*{share},MAX(1,1-INT(LOG10(MAX(100*{share},1E-12)))))&"%"'
