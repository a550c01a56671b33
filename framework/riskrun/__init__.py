"""riskrun: declarative Monte Carlo Value-at-Risk.

Its public names are listed in `public.py`, and load on first use. The command line can so set
BLAS's thread limits before NumPy loads, which is the only time that macOS reads them.
"""

import importlib
import typing

if typing.TYPE_CHECKING:
    from riskrun.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        public = importlib.import_module("riskrun.public")
        globals().update({key: getattr(public, key) for key in ("__all__", *public.__all__)})
        if name not in globals():
            raise AttributeError(f"module 'riskrun' has no attribute '{name}'")
        return globals()[name]

    def __dir__() -> list[str]:
        return importlib.import_module("riskrun.public").__all__
