"""Finds or starts the server, and calls it, as the add-in's VBA does. For Windows only.

It uses ctypes alone, since a missing pywin32 is one of the faults that `doctor` looks for.
"""

import ctypes
import itertools
import sys
from collections.abc import Sequence
from ctypes import POINTER, byref, c_int32, c_uint16, c_uint32, c_void_p, c_wchar_p
from typing import Any

from rmoce_xl.errors import RmoceError
from rmoce_xl.hosts.excel import identity, source
from rmoce_xl.hosts.excel.com_values import COM_ERROR, ERROR_NUMBERS, from_excel
from rmoce_xl.sheet.cells import Cell, CellError, Grid

# Type checkers see ctypes' Windows names only on Windows.
_windows: Any = ctypes
# COM's numbers for the types in a VARIANT, and for the methods of IDispatch.
_EMPTY, _INTEGER, _DOUBLE, _TEXT, _ERROR, _BOOLEAN, _VARIANT = 0, 3, 5, 8, 10, 11, 12
_ARRAY = 0x2000 | _VARIANT
_GET_IDS_OF_NAMES, _INVOKE = 5, 6
_NO_INTERFACE = bytes(16)
_AS_METHOD = 1
# What xlwings' DLL is asked to do.
_FORGET, _CONNECT = -1, 1


class _Value(ctypes.Union):
    _fields_ = (
        ("double", ctypes.c_double),
        ("integer", c_int32),
        ("boolean", ctypes.c_int16),
        ("pointer", c_void_p),
        ("widest", c_void_p * 2),
    )


class _Variant(ctypes.Structure):
    _fields_ = (("type", c_uint16), ("reserved", c_uint16 * 3), ("value", _Value))


class _Parameters(ctypes.Structure):
    _fields_ = (
        ("reversed", POINTER(_Variant)),
        ("names", c_void_p),
        ("count", c_uint32),
        ("named", c_uint32),
    )


class _Failure(ctypes.Structure):
    _fields_ = (
        ("codes", c_uint16 * 2),
        ("source", c_wchar_p),
        ("description", c_wchar_p),
        ("unused", c_void_p * 5),
    )


def call(name: str, *arguments: Grid | None) -> Grid:
    """From the main thread only. A server that the DLL starts runs until this process ends."""
    return _Caller().call(name, *arguments)


class _Caller:
    def __init__(self) -> None:
        _windows.oledll.ole32.CoInitialize(None)
        self._ole = _windows.WinDLL("oleaut32")
        self._ole.SysAllocString.restype = c_void_p
        self._ole.SafeArrayCreate.restype = c_void_p
        self._dll = _windows.WinDLL(str(source.dll_path()))

    def call(self, name: str, *arguments: Grid | None) -> Grid:
        server = self.running_server() or self._activate(source.server_command(), _CONNECT)
        answer, failure = _Variant(), _Failure()
        values = self._array(list(map(self._range, arguments)), [len(arguments)], first=0)
        given = (_Variant * 3)(values, self._cell(name), self._cell("rmoce_udfs"))
        member = c_int32()
        try:
            wanted = byref(c_wchar_p("CallUDF"))
            status = _method(server, _GET_IDS_OF_NAMES, _NO_INTERFACE, wanted, 1, 0, byref(member))
            if status >= 0:
                rest = map(byref, (_Parameters(given, None, 3, 0), answer, failure, c_uint32()))
                status = _method(server, _INVOKE, member.value, _NO_INTERFACE, 0, _AS_METHOD, *rest)
            if status < 0:
                raise RmoceError(failure.description or f"COM error {status & 0xFFFFFFFF:#x}")
            return from_excel(self._read(answer))
        finally:
            for variant in (*given, answer, server):
                self._ole.VariantClear(byref(variant))

    def running_server(self) -> _Variant | None:
        """The one that `rmoce-xl serve` started, as RmoceBridge.RunningServer finds it."""
        class_id = identity.ours().class_id
        try:
            self._activate(class_id, _FORGET)
            return self._activate(class_id, _CONNECT)
        except RmoceError:
            return None

    def _activate(self, command: str, mode: int) -> _Variant:
        server = _Variant()
        if self._dll.XLPyDLLActivateAuto(byref(server), command.encode("mbcs"), mode):
            raise RmoceError(self._read(server))
        return server

    def _range(self, grid: Grid | None) -> _Variant:
        """As Range.Value2 gives it: one cell bare, and more as a table that counts from 1."""
        if grid is None or len(grid) == len(grid[0]) == 1:
            return self._cell(grid[0][0] if grid else None)
        cells = [self._cell(cell) for row in grid for cell in row]
        return self._array(cells, [len(grid), len(grid[0])], first=1)

    def _cell(self, cell: Cell) -> _Variant:
        if cell is None:
            return _Variant(_EMPTY)
        if isinstance(cell, CellError):
            return _Variant(_ERROR, value=_Value(integer=COM_ERROR + ERROR_NUMBERS[cell]))
        if isinstance(cell, str):
            return _Variant(_TEXT, value=_Value(pointer=self._ole.SysAllocString(cell)))
        if isinstance(cell, bool):
            return _Variant(_BOOLEAN, value=_Value(boolean=-cell))
        return _Variant(_DOUBLE, value=_Value(double=cell))

    def _array(self, items: list[_Variant], sizes: Sequence[int], first: int) -> _Variant:
        bounds = _integers([number for size in sizes for number in (size, first)])
        array = c_void_p(self._ole.SafeArrayCreate(_VARIANT, len(sizes), bounds))
        places = itertools.product(*(range(first, first + size) for size in sizes))
        for place, item in zip(places, items, strict=True):
            self._ole.SafeArrayPutElement(array, _integers(place), byref(item))
            self._ole.VariantClear(byref(item))
        return _Variant(_ARRAY, value=_Value(pointer=array))

    def _read(self, variant: _Variant) -> Any:
        kind, value = variant.type, variant.value
        if kind == _ARRAY:
            return self._read_array(c_void_p(value.pointer), ())
        if kind == _TEXT:
            return c_wchar_p(value.pointer).value or ""
        plain = {_DOUBLE: value.double, _INTEGER: value.integer, _BOOLEAN: bool(value.boolean)}
        if kind not in plain:
            raise RmoceError(f"The server sent a value of COM type {kind}, which is no cell's.")
        return plain[kind]

    def _read_array(self, array: c_void_p, place: tuple[int, ...]) -> Any:
        if len(place) == self._ole.SafeArrayGetDim(array):
            item = _Variant()
            self._ole.SafeArrayGetElement(array, _integers(place), byref(item))
            try:
                return self._read(item)
            finally:
                self._ole.VariantClear(byref(item))
        low, high = c_int32(), c_int32()
        self._ole.SafeArrayGetLBound(array, len(place) + 1, byref(low))
        self._ole.SafeArrayGetUBound(array, len(place) + 1, byref(high))
        along = range(low.value, high.value + 1)
        return tuple(self._read_array(array, (*place, at)) for at in along)


def _integers(numbers: Sequence[int]) -> Any:
    return (c_int32 * len(numbers))(*numbers)


def _method(server: _Variant, number: int, *arguments: object) -> int:
    """Call the method at that place in the object's table of methods."""
    table = ctypes.cast(server.value.pointer, POINTER(POINTER(c_void_p))).contents
    # Each argument, number or pointer, takes one word.
    method = _windows.WINFUNCTYPE(c_int32, *[c_void_p] * (1 + len(arguments)))(table[number])
    return int(method(server.value.pointer, *arguments))


def main() -> None:
    """The trial call of `doctor`, in a process of its own so that it can be given up on."""
    try:
        caller = _Caller()
        if identity.running() and not caller.running_server():
            sys.exit("It cannot be reached.")
        answer = caller.call("OCE", [[1.0], [2.0]], [["linear"]])
    except (RmoceError, OSError) as error:
        sys.exit(str(error).partition("\n")[0])
    if answer != [[1.5]]:
        sys.exit(f"The mean of 1 and 2 came back as {answer}.")


if __name__ == "__main__":
    main()
