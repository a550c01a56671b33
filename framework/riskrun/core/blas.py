"""BLAS's thread count changes the last bits of a product, so a run holds it at one."""

import importlib
import os
from contextlib import AbstractContextManager
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def start_blas_on_one_thread() -> None:
    """For the whole process, if NumPy has not loaded yet. Apple's Accelerate has no other way."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


def one_blas_thread() -> AbstractContextManager[Any]:
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit


@cache
def _controller() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    # SciPy brings a BLAS of its own, which a limit reaches only once it is loaded.
    if any(os.environ.get(name) != "1" for name in _THREAD_VARIABLES):
        importlib.import_module("scipy.linalg")
    return ThreadpoolController()
