"""Runs a kernel as NumPy and as each build of its C that this processor can run."""

import ctypes
from functools import cache
from unittest import mock

import numpy as np
import pytest

from riskrun_builtin.kernels import compiler, native

needs_c = pytest.mark.skipif(not native.is_compiled(), reason="the kernels are not compiled")
NOT_FINITE = [np.nan, np.inf, -np.inf]


@cache
def builds():
    found = (ctypes.CDLL(str(compiler.FOLDER / n)) for n in compiler.library_names().values())
    return [library for library in found if library.suits_processor()]


def running(library):
    """A context in which the kernels are those of this library, or for None their twins."""
    return mock.patch.object(native, "library", lambda: library)


def both_ways(work):
    """What `work()` gives in C and in NumPy. All builds of the C must give the same digits."""
    found = []
    for library in (None, *(builds() if native.is_compiled() else [None])):
        with running(library), np.errstate(all="ignore"):
            found.append(work())
    in_numpy, in_c, *others = found
    for other in others:
        np.testing.assert_array_equal(other, in_c)
    return in_c, in_numpy


def assert_twins(work, rtol=1e-13, atol=0.0):
    """Equal to rounding, with NaN and infinity in the same places. Returns what C gives."""
    in_c, in_numpy = both_ways(work)
    np.testing.assert_allclose(in_c, in_numpy, rtol, atol, strict=True)
    return in_c


def awkward(array):
    """The same values strided, in Fortran's order, reversed, unaligned, read-only and swapped."""
    unaligned = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    unaligned[...] = array
    frozen = array.copy()
    frozen.flags.writeable = False
    return [
        np.repeat(array, 2, axis=-1)[..., ::2],
        np.asfortranarray(array),
        array[::-1].copy()[::-1],
        unaligned,
        frozen,
        array.astype(array.dtype.newbyteorder()),
    ]


def stream(seed=0):
    return np.random.Generator(np.random.SFC64(seed))
