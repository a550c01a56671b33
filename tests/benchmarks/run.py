"""Runs the benchmarks: `python tests/benchmarks/run.py [WORD ...]`.

With words, it runs only the measures whose `module.function` name holds one of them.
"""

import importlib
import os
import platform
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np


def main(words):
    sys.path.append(str(Path(__file__).resolve().parents[1]))  # For the tests' own helpers.
    print(f"{platform.machine()}, {os.cpu_count()} cores, ", end="")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}")
    if not find_spec("jax"):
        print('JAX is left out; `pip install -e ".[benchmark]"` adds it')
    verdicts = []
    for path in sorted(Path(__file__).parent.glob("bench_*.py")):
        for name, function in vars(importlib.import_module(path.stem)).items():
            full_name = f"{path.stem}.{name}"
            if not name.startswith("measure_") or (
                words and not any(w in full_name for w in words)
            ):
                continue
            print(f"\n{full_name}")
            for measure in function():
                verdicts.append(measure.holds)
                verdict = "ok  " if measure.holds else "MISS"
                value = f"{measure.value:,.0f}" if measure.value >= 1000 else f"{measure.value:.3g}"
                notes = "; ".join(filter(None, [measure.target, measure.detail]))
                print(f"  {verdict} {measure.what}: {value} ({notes})", flush=True)
    print(f"\n{sum(verdicts)} of {len(verdicts)} targets met")
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
