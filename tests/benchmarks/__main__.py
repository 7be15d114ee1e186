"""`make bench`, or `make bench ONLY=simulation`: us and the peers in one run. Use an idle machine."""

import importlib
import os
import sys

BENCHMARKS = ("simulation", "propagation", "dsst", "atmospheres", "fitting", "filtering", "tracking")
BENCHMARKS += ("scaling", "sizes", "roles")

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[name] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n== {name}", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
