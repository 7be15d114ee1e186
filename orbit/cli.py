"""The `orbit` command. Each subcommand imports what it needs, so that `--help` is quick."""

import math
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from orbit.diagnostics import NotConverged, RunError
from orbit.display.console import (
    SETTINGS,
    execute,
    json_option,
    json_text,
    overwrite_option,
    parse_value,
    report,
    scenarios_command,
    set_option,
)
from orbit.launcher import find_launch, is_started_by_launcher

_MOST_SWEEP_STEPS = 10_000  # no longer list is made; `accuracy` has a lower limit of its own
_ROUNDING_STEPS = 1e-9  # a sweep's last value counts even if rounding leaves it short by this share of a step
_SWEEP_DECIMALS = 12  # so that three steps of 0.1 give 0.3


@click.group(context_settings=SETTINGS)
@click.version_option(package_name="gpssim")
def commands() -> None:
    """Propagate, fit and compare orbits, and study how to track them."""


commands.add_command(scenarios_command)


@commands.command()
@click.argument("scenario")
@click.option("-o", "--output", metavar="FILE", help="A .nc, .oem, .sp3, .csv, .tle or .omm file.")
@click.option(
    "--mean-elements", is_flag=True, help="Report mean elements and any re-entry. FILE is then a .csv of them."
)
@click.option("--plot", metavar="FILE", help="Draw the mean elements: a .png, .pdf or .svg file.")
@click.option("--frame", help="GCRF, EME2000, TOD, TEME or ITRF.  [default: GCRF; ITRF for SP3]")
@click.option("--time-scale", help="UTC, GPS, TAI or TT.  [default: UTC; GPS for SP3 and netCDF]")
@set_option
@overwrite_option
@json_option
def propagate(
    scenario: str, output: str | None, mean_elements: bool, plot: str | None, as_json: bool, **options: Any
) -> None:
    """Write the true orbit of SCENARIO, or convert an ephemeris file or a fit given in its place.

    An OEM of a fit has its covariance. A TLE or an OMM is fitted to the orbit, and its error is printed.
    """
    if mean_elements or (plot and not output):
        _report_mean_elements(scenario, output, plot, as_json, **options)
        return
    if not output:
        raise click.UsageError("Missing option '-o' / '--output'; or give --mean-elements or --plot.")
    if plot or as_json:
        raise click.UsageError(f"{'--plot' if plot else '--json'} is for mean elements: add --mean-elements.")
    from orbit.commands.propagate import write_orbit

    statements = write_orbit(scenario, output, **options)
    click.echo("\n".join([f"Wrote {Path(output)}", *statements]))


def _report_mean_elements(source: str, output: str | None, plot: str | None, as_json: bool, **options: Any) -> None:
    """Write and draw mean elements as asked, and print their report."""
    from orbit.commands.mean_elements import mean_elements
    from orbit.results.mean_elements import summary_of

    result = mean_elements(source, output, plot=plot, **options)
    if output:
        click.echo(f"Wrote {Path(output)}", err=True)
    report(summary_of(result) if as_json else result, as_json, plot=plot)


def _estimator_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments and the options that `fit` and `filter` share."""
    options = [
        click.argument("observations", nargs=-1, required=True),
        click.option("-o", "--output", required=True, metavar="FIT.nc", help="The file to write."),
        click.option("--scenario", help="Models and settings, in place of those stored with the observations."),
        set_option,
        overwrite_option,
        json_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


@commands.command()
@_estimator_options
def fit(**options: Any) -> None:
    """Fit an orbit to OBSERVATIONS: a file of gpssim's or positions in SP3, OEM or CSV; TDMs; or both."""
    from orbit.commands.fit import fit

    _estimate(fit, **options)


@commands.command("filter")
@_estimator_options
def filter_command(**options: Any) -> None:
    """Follow OBSERVATIONS with a Kalman filter and smoother, through wrong forces and burns. It takes what fit does."""
    from orbit.commands.filter import filter

    _estimate(filter, **options)


def _estimate(
    estimator: Callable[..., Any], observations: tuple[str, ...], output: str, as_json: bool, **options: Any
) -> None:
    """Run a fit or a filter, and print its report."""
    try:
        result = estimator(observations, output, **options)
    except NotConverged as failure:
        if as_json:
            click.echo(json_text({"converged": False, "iterations": failure.iterations, "residual_rms_m": None}))
        raise
    quoted = shlex.quote(output)
    next_steps = [
        f"orbit plot {quoted} -o fit.png",
        f"orbit compare {quoted} REFERENCE --plot errors.png",
        f"orbit propagate {quoted} -o fitted.oem",
    ]
    report(result, as_json, *next_steps)


@commands.command()
@click.argument("ephemeris")
@click.argument("reference")
@click.option(
    "--axes",
    type=click.Choice(["rtn", "cartesian", "elements"], case_sensitive=False),
    default="rtn",
    help="Radial, along-track and cross-track (the default); GCRF; or osculating elements.",
)
@click.option("--plot", metavar="FILE", help="Also draw the differences: a .png, .pdf or .svg file.")
@set_option
@overwrite_option
@json_option
def compare(ephemeris: str, reference: str, as_json: bool, **options: Any) -> None:
    """How far EPHEMERIS is from REFERENCE. Each may also be a scenario, or an observation file, for its truth."""
    from orbit.commands.compare import compare

    report(compare(ephemeris, reference, **options), as_json, plot=options["plot"])


@commands.command()
@click.argument("fit", metavar="FIT.nc")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .png, .pdf or .svg file.")
@overwrite_option
def plot(fit: str, output: str, overwrite: bool) -> None:
    """Plot a fit's uncertainty, residuals, rejections and parameters."""
    from orbit.commands.plot import plot

    plot(fit, output, overwrite=overwrite)
    click.echo(f"Wrote {output}")


@commands.command()
@click.argument("scenario")
@click.option("-o", "--output", required=True, metavar="FILE.tdm", help="The file to write.")
@set_option
@overwrite_option
def track(scenario: str, output: str, **options: Any) -> None:
    """Simulate the measurements of SCENARIO's stations and relays, as a CCSDS TDM."""
    from orbit.commands.track import track

    click.echo(f"Wrote {track(scenario, output, **options)}")


def _parse_sweep(context: click.Context, option: click.Parameter, text: str | None) -> tuple[str, list[Any]] | None:
    """Return the key and the values of `--sweep KEY=A,B,C` or `--sweep KEY=FIRST:LAST:STEP`."""
    if text is None:
        return None
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise click.BadParameter("KEY=A,B,C or KEY=FIRST:LAST:STEP would do")
    parts = [parse_value(part) for part in values.split(":")]
    if len(parts) == 3 and all(type(part) in (int, float) for part in parts):  # `isinstance` would let true pass
        return key, _stepped_values(*parts)
    return key, parse_value(f"[{values}]")


def _stepped_values(first: float, last: float, step: float) -> list[float]:
    """Return the values from the first to the last, in steps. Whole numbers stay whole."""
    step_count = (last - first) / step + _ROUNDING_STEPS if step else math.inf
    if not 0 <= step_count < _MOST_SWEEP_STEPS:
        raise click.BadParameter(f"a step of {step} does not lead from {first} to {last} in a few hundred steps")
    return [round(first + k * step, _SWEEP_DECIMALS) for k in range(int(step_count) + 1)]


@commands.command()
@click.argument("source", metavar="SCENARIO")
@click.option("--scenario", help="For a file: models and settings, in place of those stored with it.")
@click.option(
    "--sweep", metavar="KEY=VALUES", callback=_parse_sweep, help="Also vary one key: A,B,C or FIRST:LAST:STEP."
)
@click.option("--plot", metavar="FILE", help="Also draw the errors, or the sweep: a .png, .pdf or .svg file.")
@set_option
@overwrite_option
@json_option
def accuracy(source: str, as_json: bool, **options: Any) -> None:
    """How well SCENARIO's network would know the orbit. An observation file or a TDM may stand in its place."""
    from orbit.commands.accuracy import accuracy

    result = accuracy(source, **options)
    failed = not result.determined and not result.sweep
    _report_with_verdict(result, as_json, options["plot"], failed)


@commands.command()
@click.argument("tracking", metavar="FILE.tdm...", nargs=-1, required=True)
@click.option("--scenario", required=True, help="The observers, the weights, the forces, and any guess.")
@click.option("--plot", metavar="FILE", help="Also draw the curves: a .png, .pdf or .svg file.")
@set_option
@overwrite_option
@json_option
def initial(tracking: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Find every orbit that fits some ranges, Doppler or angles, without a good guess."""
    from orbit.commands.initial import initial

    result = initial(tracking, **options)
    failed = not any(solution.accepted for solution in result.solutions)
    _report_with_verdict(result, as_json, options["plot"], failed)


def _report_with_verdict(result: Any, as_json: bool, plot: str | None, failed: bool) -> None:
    """Print a result whose text ends in a verdict. A bad verdict is left off the text, and raised as the error."""
    if failed and not as_json:
        report(str(result).removesuffix(result.verdict), as_json, plot=plot)
    else:
        report(result, as_json, plot=plot)
    if failed:
        raise RunError(result.verdict)


def main() -> None:
    """Run the command. Of several processes that a launcher starts, the first does the work."""
    launched = find_launch()
    if launched is not None and is_started_by_launcher():
        if launched.rank > 0:
            return
        if launched.size is not None and launched.size > 1:
            click.echo(f"orbit works in one process: of the {launched.size} started, only the first runs.", err=True)
    sys.exit(execute(commands))
