"""What the rows of a heading call each column."""

from collections import Counter

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.shape import Shape, is_unit


def spread(shape: Shape, row: int) -> list[str]:
    """A group's name over each of its columns, as a merged cell shows it. A title is no group."""
    texts = shape.names(row)
    if shape.is_title(row) and len(shape.kinds) > 1:
        return [""] * len(texts)
    for index in range(1, len(texts)):
        texts[index] = texts[index] or texts[index - 1]
    return texts


def own_names(shape: Shape, tiers: list[int], details: list[int]) -> list[str]:
    """The lower row's names, with the upper row's in its gaps, and told apart if they repeat."""
    names = shape.names(tiers[-1])
    if len(tiers) == 2:
        upper = shape.names(tiers[0])
        label = shape.label(tiers[0])
        is_title = shape.is_title(tiers[0]) and " " in label
        if not is_title or roles.is_key(label) or roles.may_be_probability(label):
            names = [name or above for name, above in zip(names, upper, strict=True)]
    if tiers[-1] + 1 in details:
        names = _merged(shape, names, shape.names(tiers[-1] + 1))
    named = [index for index in shape.numeric if names[index]]
    counts = Counter(names[index] for index in named)
    repeated = [index for index in named if counts[names[index]] > 1]
    for row in [*tiers[:-1], *details] if repeated else []:
        parts = (spread(shape, row), names) if row < tiers[-1] else (names, shape.names(row))
        joined = {index: f"{parts[0][index]} {parts[1][index]}".strip() for index in repeated}
        if len(set(joined.values())) == len(joined):
            return [joined.get(index, name) for index, name in enumerate(names)]
    return names


def _merged(shape: Shape, names: list[str], below: list[str]) -> list[str]:
    """A name stands also over the blanks to its right that the row below tells apart."""
    names = list(names)
    for index in shape.numeric:
        if not names[index] and below[index] and index - 1 in shape.numeric:
            names[index] = names[index - 1]
    return names


def stated_units(shape: Shape, rows: list[int]) -> list[str]:
    """Each column's first cell in these rows that is a unit. A ticker, say, is none."""
    columns = zip(*map(shape.names, rows), [""] * len(shape.grid.columns), strict=True)
    return [next(filter(is_unit, texts), "").strip("()[]-–—") for texts in columns]


def aliases(shape: Shape, tiers: list[int], block: list[int]) -> dict[int, tuple[str, ...]]:
    rows = [shape.names(row) for row in block]
    if tiers[-1] + 1 in block:
        rows.append(_merged(shape, shape.names(tiers[-1]), shape.names(tiers[-1] + 1)))
    if len(tiers) == 2:
        groups, names = spread(shape, tiers[0]), shape.names(tiers[1])
        rows += [groups, [f"{group} {name}" for group, name in zip(groups, names, strict=True)]]
    # Titles and the labels of details stand over the first column, and do not name it.
    first = min(shape.kinds) if len(shape.kinds) > 1 else None
    return {
        index: tuple(texts[index] for texts in rows if texts[index])
        for index in shape.numeric
        if index != first
    }
