import shutil
import subprocess
import sys
from pathlib import Path

import orbit

CALLER = """from orbit.callee import value
from orbit.compiled import kernel
@kernel
def call(): return value()
"""
CALLEE = "from orbit.compiled import inline\n@inline\ndef value(): return {}\n"
PROGRAM = "import logging; logging.basicConfig(level='INFO'); from orbit.caller import call; print(call())"


def test_the_cache_is_reused_but_notices_an_edited_callee_even_with_no_home(tmp_path):
    package = tmp_path / "orbit"
    shutil.copytree(Path(orbit.__file__).parent, package)
    (package / "caller.py").write_text(CALLER)

    def call(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        environment = {"HOME": "/proc/nowhere", "TMPDIR": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-Bc", PROGRAM],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            timeout=120,
        )
        return done.stdout.strip(), done.stderr.count("Compiling")

    assert [call(1), call(1), call(2)] == [("1", 1), ("1", 0), ("2", 1)]
    assert not list(package.rglob("*.nbi"))
