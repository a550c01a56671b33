"""The checks between Python and C, and that only a build of today's source is loaded."""

import ctypes
import shutil

import numpy as np
import pytest

from riskrun import InputError
from riskrun_builtin.kernels import compiler, draws, native
from twins import awkward, needs_c

COLUMN, ROW = np.ones(4), np.ones(3)


@needs_c
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((COLUMN, ROW, np.ones((5, 3))), r"\(5, 3\), not \(paths = 4, dimension = 3\)"),
        ((COLUMN, ROW, np.ones((4, 2))), "`matrix` has the shape"),
        ((COLUMN, ROW, np.ones(12)), "`matrix` has the shape"),
        ((COLUMN, ROW, np.ones((4, 3, 1))), "`matrix` has the shape"),
        ((1.0, ROW, np.ones((1, 3))), "`column` has the shape"),
        ((COLUMN, ROW), "shorter"),
    ],
)
def test_shapes_must_agree_with_the_prototype(arguments, message):
    with pytest.raises(ValueError, match=message):
        native.call("subtract_outer", *arguments)


@needs_c
def test_a_length_written_in_the_prototype_is_held_too():
    with pytest.raises(ValueError, match=r"`words` has the shape \(3,\), not \(4\)"):
        native.call("normals", np.ones(3, np.uint64), draws.ziggurat(), np.empty(5))


@needs_c
def test_what_is_written_to_is_never_copied():
    matrix = np.ones((4, 3))
    for unfit in (*awkward(matrix), matrix.astype(np.float32), matrix.tolist()):
        with pytest.raises(TypeError, match="`matrix` must be a writable, contiguous float64"):
            native.call("subtract_outer", COLUMN, ROW, unfit)


@needs_c
def test_what_is_read_is_converted_only_without_loss():
    matrix = np.zeros((2, 1))
    native.call("subtract_outer", [1, 2], np.float32([3]), matrix)
    assert matrix.tolist() == [[-3], [-6]]
    for unfit in (np.array([1j, 2]), np.array(["1", "2"]), np.array([1, None])):
        with pytest.raises(TypeError, match="Cannot cast"):
            native.call("subtract_outer", unfit, [3], matrix)


@needs_c
def test_calls_release_the_gil():
    assert not native._function(native.library(), "normals")._flags_ & ctypes._FUNCFLAG_PYTHONAPI


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads the library anew, from a copy of the kernels' folder in `tmp_path`."""
    shutil.copytree(compiler.FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(compiler, "FOLDER", tmp_path)

    def load(wanted=""):
        monkeypatch.setenv("RISKRUN_KERNELS", wanted)
        monkeypatch.setattr(native, "_LIBRARY_NAMES", compiler.library_names())
        return native.library.__wrapped__()

    return load


@needs_c
@pytest.mark.parametrize("edited", ["draws.c", "kernels.h", "new.c"])
def test_a_stale_build_is_never_loaded(load, tmp_path, edited):
    assert load() is not None
    with (tmp_path / edited).open("a") as source:
        source.write("\n")
    assert load() is None


def test_a_damaged_build_is_passed_over(load, tmp_path):
    for name in compiler.library_names().values():
        (tmp_path / name).write_text("not a library")
    assert load() is None
    with pytest.raises(InputError, match="install riskrun again where there is a C compiler"):
        load("c")


def test_the_environment_can_choose_numpy(load):
    assert load("numpy") is None
    with pytest.raises(InputError, match="RISKRUN_KERNELS is 'fast'; set it to `c` or `numpy`"):
        load("fast")
