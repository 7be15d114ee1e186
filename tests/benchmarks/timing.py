import os
import statistics
import subprocess
import time

from support import BIN


def timed(function, repeats=3):
    """The median wall time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def whole_command(*words, ranks=None, cwd=None, env=None):
    """The wall time in seconds, and the peak memory of the largest process in MB."""
    launcher = [BIN / "mpirun", "-n", ranks] if ranks else []
    quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    # A small process in between, since a child's peak starts from the size of its parent
    measure = "import os, sys; _, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)"
    program = f"{measure}; assert status == 0; print(usage.ru_maxrss)"
    start = time.perf_counter()
    arguments = [str(word) for word in (BIN / "python", "-Sc", program, *launcher, BIN / words[0], *words[1:])]
    done = subprocess.run(
        arguments, cwd=cwd, env=os.environ | (env or {}), check=True, **quiet | {"stdout": subprocess.PIPE}
    )
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024
