"""Links to other workbooks and add-ins. A formula cites one by its number, as in `[1]!RMOCE`."""

import re

from rmoce_xl.xlsx.book import Book

# Quoted text, which is passed over, or the number of a link. [0] is the workbook itself.
_CITATION = re.compile(r'"[^"]*"|(?<![\w\]\[])\[([1-9]\d*)\](?=[^\[\]!"]*!)')
# The opening and the text of a formula: in a cell, a chart's series, a rule, a shape or a control.
_FORMULA = re.compile(
    r"(<(?:\w+:)?(?:f|\w*[fF]ormula[12]?|Fmla\w+)(?:\s[^>]*)?>)([^<]+)"
    r'|(\s(?:macro|textlink|fmla\w+|link)=")([^"]+)'
)


def drop_unused_links(book: Book) -> None:
    """Remove each link that nothing but a defined name cites. Such a name becomes #REF!."""
    package = book.package
    root = package.read_tree(book.part)
    listing = root.find("{*}externalReferences")
    if listing is None:
        return
    texts = {
        part: package.read(part).decode("utf-8", "surrogateescape")
        for part in package.parts()
        if part.endswith((".xml", ".vml"))
    }
    used = {
        number
        for text in texts.values()
        for found in _FORMULA.finditer(text)
        for number in _cited(found[2] or found[4])
    }
    numbers: dict[int, int] = {}
    links = package.links(book.part)
    for number, entry in enumerate(list(listing), 1):
        if number in used:
            numbers[number] = len(numbers) + 1
            continue
        listing.remove(entry)
        for key in entry.values():
            if link := links.get(str(key)):
                package.remove(book.part, link.part)
    if not numbers:
        root.remove(listing)

    def renumbered(formula: str) -> str:
        return _CITATION.sub(
            lambda m: f"[{numbers.get(int(m[1]), m[1])}]" if m[1] else m[0], formula
        )

    for part, text in texts.items():
        new = _FORMULA.sub(lambda m: (m[1] or m[3]) + renumbered(m[2] or m[4]), text)
        if new != text and part in package.parts():
            package.write(part, new.encode("utf-8", "surrogateescape"))
    for name in root.iterfind("{*}definedNames/{*}definedName"):
        formula = name.text or ""
        name.text = renumbered(formula) if _cited(formula) <= numbers.keys() else "#REF!"
    package.write_tree(book.part, root)


def _cited(formula: str) -> set[int]:
    return {int(number) for number in _CITATION.findall(formula) if number}
