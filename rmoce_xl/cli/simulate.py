"""`rmoce-xl simulate`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rmoce_xl.cli import Commands


def register(commands: "Commands") -> None:
    pass
