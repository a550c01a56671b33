"""Loads the compiled kernels, if there are any, and checks every array that is handed to them.

A kernel's prototype in C is its only declaration:

    KERNEL void scale(size paths, double by, const double given[paths], double found[paths])

is called as `call("scale", 2.0, given, found)`, since each `size` is read from the shapes. An array
that is `const` is copied if its type or strides need it. Any other is written to, and must fit.
"""

import ctypes
import os
import re
from functools import cache
from typing import Any

import numpy as np

from riskrun import InputError
from riskrun_builtin.kernels import compiler

_TYPES: dict[str, Any] = {
    "double": ctypes.c_double,
    "size": ctypes.c_ssize_t,
    "uint64_t": ctypes.c_uint64,
    "bool": ctypes.c_bool,
    "void": None,
}
_PROTOTYPE = re.compile(r"^KERNEL (\w+) (\w+)\((.*?)\)", re.MULTILINE | re.DOTALL)
_PARAMETER = re.compile(r"\s*(const )?(\w+) (\w+)((?:\[[\w ]+\])*)\s*")


@cache
def library() -> ctypes.CDLL | None:
    """The widest build of today's source that this processor can run."""
    wanted = os.environ.get("RISKRUN_KERNELS")
    if wanted not in (None, "", "c", "numpy"):
        raise InputError(f"RISKRUN_KERNELS is '{wanted}'; set it to `c` or `numpy`, or unset it")
    if wanted == "numpy":
        return None
    for name in _LIBRARY_NAMES.values():
        try:
            found = ctypes.CDLL(str(compiler.FOLDER / name))
        except OSError:
            continue
        if found.suits_processor():
            return found
    if wanted == "c":
        raise InputError(
            "RISKRUN_KERNELS is `c`, but the kernels are not compiled for this source and "
            "processor; install riskrun again where there is a C compiler, or unset it"
        )
    return None


def is_compiled() -> bool:
    return library() is not None


def call(kernel: str, *arguments: Any) -> Any:
    """Run a kernel, without the GIL. Give all its arguments but the sizes of its arrays."""
    prototype = _PROTOTYPES[kernel]
    values: dict[str, Any] = {}
    arrays = []  # They must live until the call ends.
    for parameter, value in zip(prototype.given, arguments, strict=True):
        if parameter.axes:
            arrays.append(parameter.checked(value, values))
        values[parameter.name] = arrays[-1].ctypes.data if parameter.axes else value
    return _function(library(), kernel)(*[values[p.name] for p in prototype.parameters])


@cache
def _function(library: ctypes.CDLL, kernel: str) -> Any:
    function, prototype = library[kernel], _PROTOTYPES[kernel]
    function.restype = _TYPES[prototype.result]
    function.argtypes = [
        ctypes.c_void_p if p.axes else _TYPES[p.type] for p in prototype.parameters
    ]
    return function


class _Parameter:
    def __init__(self, text: str) -> None:
        if not (found := _PARAMETER.fullmatch(text)):
            raise TypeError(f"a kernel cannot take `{text.strip()}`")
        const, self.type, self.name, axes = found.groups()
        self.axes = [int(a) if a.isdigit() else a for a in re.findall(r"(\w+)\]", axes)]
        """For each, its length or the name of a size."""
        self._dtype, self._is_written = np.dtype(_TYPES[self.type]), not const

    def checked(self, value: Any, sizes: dict[str, int]) -> np.ndarray:
        """The value as C expects it. Its shape must agree with `sizes`, to which it adds."""
        array = np.asarray(value).astype(self._dtype, "C", "safe", copy=False)
        if self._is_written and not (array is value and array.flags.carray):
            raise TypeError(f"`{self.name}` must be a writable, contiguous {self._dtype} array")
        fits = array.ndim == len(self.axes)
        for axis, length in zip(self.axes, array.shape, strict=False):
            fits &= length == (sizes.setdefault(axis, length) if isinstance(axis, str) else axis)
        if not fits:
            axes = ", ".join(f"{a} = {sizes[a]}" if a in sizes else str(a) for a in self.axes)
            raise ValueError(f"`{self.name}` has the shape {array.shape}, not ({axes})")
        return array if array.flags.aligned else array.copy()


class _Prototype:
    def __init__(self, result: str, parameters: str) -> None:
        self.result, self.parameters = result, [*map(_Parameter, parameters.split(","))]
        sizes = {axis for parameter in self.parameters for axis in parameter.axes}
        self.given = [parameter for parameter in self.parameters if parameter.name not in sizes]


# Both are read at once, so that an edit during a long session cannot set them apart.
_LIBRARY_NAMES = compiler.library_names()
_PROTOTYPES = {
    name: _Prototype(result, parameters)
    for file in compiler.sources()
    for result, name, parameters in _PROTOTYPE.findall(file.read_text(encoding="utf-8"))
}
