"""What both command lines share: common options, messages and exit codes. It imports nothing heavy."""

import contextlib
import ctypes
import dataclasses
import gc
import io
import json
import logging
import math
import os
import sys
import tomllib
import warnings
from collections.abc import Sequence
from typing import Any

import click

from orbit.diagnostics import DataWarning, InputError, RunError, Stopped
from orbit.scenario.builtin import scenario_text, scenarios

SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _overrides(context: click.Context, option: click.Parameter, pairs: Sequence[str]) -> dict[str, Any]:
    overrides = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {pair}: write KEY=VALUE, such as time.step_s=30.")
        overrides[key.strip()] = typed_value(text.strip())
    return overrides


def typed_value(text: str) -> Any:
    """TOML, or a bare word, or a list of bare words, which is what a shell leaves of ["a", "b"]."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        if text.startswith("[") and text.endswith("]"):
            return [typed_value(item.strip()) for item in text[1:-1].split(",")]
        return text


set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_overrides,
    help="Change a scenario key, such as time.step_s=30. May be repeated.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace the output if it exists.")


@click.command("scenarios")
@click.argument("name", required=False)
@json_option
def scenarios_command(name: str | None, as_json: bool) -> None:
    """List the built-in scenarios, or print one to edit."""
    if name:
        text = scenario_text(name)
        click.echo(json_text(tomllib.loads(text)) if as_json else text.rstrip())
    else:
        rows = scenarios() | {"thesis": "A study, for `gpssim study`: chapter 5 of Neelon's MIT thesis (1999)"}
        listing = "\n".join(f"{name:19}{description}" for name, description in rows.items())
        click.echo(json_text(scenarios()) if as_json else listing)


def report(result: Any, as_json: bool, *next_steps: str, plot: str | None = None) -> None:
    """Print a result on standard output, with commands to try next."""
    if plot:
        click.echo(f"Wrote {plot}", err=True)
    if as_json:
        click.echo(json_text(result))
        return
    click.echo(str(result))
    if next_steps:
        click.echo("\nNext:\n" + "\n".join(f"  {step}" for step in next_steps))


def json_text(result: Any) -> str:
    return json.dumps(_plain(result), indent=2, default=str, allow_nan=False)


def _plain(value: Any) -> Any:
    """Strict JSON: what is not known is null. A dataclass's fields that are hidden from `repr` stay out."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.repr}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def failure_text(error: BaseException) -> str:
    """One message for any failure. GPSSIM_DEBUG=1 adds the traceback."""
    if isinstance(error, InputError | RunError):
        text = str(error)
    elif isinstance(error, KeyboardInterrupt | click.Abort):
        text = "Interrupted."
    elif type(error).__module__.startswith("mpi4py"):
        text = "Another process of the job has died, perhaps killed for its memory or time."
    elif isinstance(error, MemoryError):
        text = "Out of memory."
    else:
        text = f"{type(error).__name__}: {error} (set GPSSIM_DEBUG=1 for the traceback)"
    if os.environ.get("GPSSIM_DEBUG"):
        import traceback

        text += "\n" + "".join(traceback.format_exception(error))
    return text


def _keep_freed_memory() -> None:
    """Each block frees megabytes that the next one needs. glibc would hand them back, to be faulted in anew."""
    with contextlib.suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(-1, 2**27)  # M_TRIM_THRESHOLD
        mallopt(-3, 2**25)  # M_MMAP_THRESHOLD


def execute(commands: click.Group, speaks: bool = True) -> int:
    """Run a command line and return its exit code. Of several ranks, one speaks."""
    for name in _THREAD_LIMITS:  # our matrices are small, and ranks must not fight over cores
        os.environ[name] = "1"
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # outputs have a lock of our own
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal's code page may lack ± or χ
        sys.stdout.reconfigure(errors="replace")
    _keep_freed_memory()
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    logger = logging.getLogger("orbit")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO if speaks else logging.ERROR)
    warnings.simplefilter("default", DataWarning)
    said: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            logger.warning("Warning: %s", message)

    warnings.showwarning = show_warning
    try:
        return int(commands.main(standalone_mode=False) or 0)
    except click.ClickException as error:
        if speaks:
            error.show()
        code = 2
    except Stopped as stop:
        if speaks:
            print(stop, file=sys.stderr)
        code = os.EX_TEMPFAIL
    except (Exception, KeyboardInterrupt) as error:
        if speaks:
            print(f"Error: {failure_text(error)}", file=sys.stderr)
        code = 2 if isinstance(error, InputError) else 130 if isinstance(error, click.Abort) else 1
    finally:
        gc.freeze()  # spares the exiting process a slow sweep over the compiler's objects
    # A launcher ends the job at the first failing rank, which could cut the speaker short.
    return code if speaks else 0
