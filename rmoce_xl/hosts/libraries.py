"""Compares the installed libraries with what rmoce-xl asks for.

It uses the standard library alone, since any other may be the one at fault.
"""

import re
from collections.abc import Iterator
from importlib import metadata


def misfits() -> Iterator[tuple[str, str]]:
    """Each requirement that is not met, and how."""
    try:
        requirements = metadata.requires("rmoce-xl") or []
    except metadata.PackageNotFoundError:  # run from its source, and not installed
        return
    for requirement in requirements:
        is_optional = ";" in requirement
        if not is_optional and (fault := _fault(requirement)):
            yield requirement, fault


def _fault(requirement: str) -> str | None:
    name = re.split(r"[^\w.-]", requirement)[0]
    try:
        installed = metadata.version(name)
    except metadata.PackageNotFoundError:
        return f"{name} is not installed."
    for relation, bound in re.findall(r"(>=|<)([\d.]+)", requirement):
        is_below = _numbers(installed) < _numbers(bound)
        if relation == ">=" and is_below:
            return f"{name} {installed} is too old: rmoce-xl needs {bound} or later."
        if relation == "<" and not is_below:
            return f"{name} {installed} is too new: rmoce-xl needs one before {bound}."
    return None


def _numbers(version: str) -> list[int]:
    """Three of them, so that 2 equals 2.0.0. What follows, such as rc1, is ignored."""
    release = re.split(r"[^\d.]", version)[0]
    return [*map(int, re.findall(r"\d+", release)), 0, 0, 0][:3]
