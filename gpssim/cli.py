"""The `gpssim` command. Each subcommand imports what it needs, so that `--help` is quick."""

import contextlib
import os
import shlex
import sys
from pathlib import Path
from typing import Any

import click

from gpssim.parallel.launcher import speaks
from orbit.console import (
    SETTINGS,
    execute,
    json_option,
    overwrite_option,
    report,
    scenarios_command,
    set_option,
)


@click.group(invoke_without_command=True, context_settings=SETTINGS)
@click.version_option(package_name="gpssim")
@click.pass_context
def commands(context: click.Context) -> None:
    """Simulate the fixes of a GPS receiver in orbit.

    Alone, this is `gpssim run borealis-noon`. For many processes, use `mpirun -n 16 gpssim run SCENARIO`.
    """
    if context.invoked_subcommand is None:
        context.invoke(run, scenario="borealis-noon", overrides={})
    elif context.invoked_subcommand != "run" and not speaks():
        context.exit()  # under a launcher, one process does what needs only one


commands.add_command(scenarios_command)


@commands.command()
@click.argument("scenario")
@click.option("-o", "--output", metavar="OBS.nc", help="The file to write.  [default: the first free NAME.nc]")
@set_option
@overwrite_option
@click.option("--block-size", type=int, default=4096, show_default=True, help="Steps in each worker's task.")
@json_option
def run(
    scenario: str,
    output: str | None,
    overrides: dict[str, Any],
    overwrite: bool,
    block_size: int,
    as_json: bool,
) -> None:
    """Simulate SCENARIO, a TOML file or a built-in name."""
    from gpssim.running import run_on_ranks

    if result := run_on_ranks(scenario, output, overrides, overwrite, block_size):
        path, picture = shlex.quote(str(result.path)), shlex.quote(str(result.path.with_suffix(".png")))
        steps = [f"gpssim plot {path} -o {picture}", f"orbit fit {path} -o fit.nc"]
        if not Path(scenario).is_file():
            steps.append(f"gpssim scenarios {scenario} > my.toml    # edit it, then: gpssim run my.toml")
        report(result, as_json, *steps)


@commands.command()
@click.argument("observations", metavar="OBS.nc")
@json_option
def summary(observations: str, as_json: bool) -> None:
    """Print a run's availability and error statistics."""
    from gpssim.summarizing import summary

    result = summary(observations)
    for warning in result.warnings:
        click.echo(f"Warning of the run: {warning}", err=True)
    report(result, as_json)


@commands.command()
@click.argument("observations", metavar="OBS.nc")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .png, .pdf or .svg file.")
@overwrite_option
def plot(observations: str, output: str, overwrite: bool) -> None:
    """Plot the satellites in view, DOP, fix error and signal errors."""
    from gpssim.plotting import plot

    plot(observations, output, overwrite=overwrite)
    click.echo(f"Wrote {output}")


def main() -> None:
    with contextlib.ExitStack() as stack:
        if not speaks():
            stack.enter_context(contextlib.redirect_stdout(stack.enter_context(Path(os.devnull).open("w"))))
        code = execute(commands, speaks())
    sys.exit(code)
