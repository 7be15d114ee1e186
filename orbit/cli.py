"""The `orbit` command. Each subcommand imports what it needs, so that `--help` is quick."""

import shlex
import sys
from typing import Any

import click

from orbit.console import (
    SETTINGS,
    execute,
    json_option,
    json_text,
    overwrite_option,
    report,
    scenarios_command,
    set_option,
)
from orbit.diagnostics import NotConverged


@click.group(context_settings=SETTINGS)
@click.version_option(package_name="gpssim")
def commands() -> None:
    """Propagate, fit and compare orbits."""


commands.add_command(scenarios_command)


@commands.command()
@click.argument("scenario")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .nc, .oem, .sp3 or .csv file.")
@click.option("--frame", help="GCRF, EME2000, TOD, TEME or ITRF.  [default: GCRF; ITRF for SP3]")
@click.option("--time-scale", help="UTC, GPS, TAI or TT.  [default: UTC; GPS for SP3 and netCDF]")
@set_option
@overwrite_option
def propagate(scenario: str, output: str, **options: Any) -> None:
    """Write the true orbit of SCENARIO, or convert an ephemeris file given in its place."""
    from orbit.propagating import propagate

    click.echo(f"Wrote {propagate(scenario, output, **options)}")


@commands.command()
@click.argument("observations")
@click.option("-o", "--output", required=True, metavar="FIT.nc", help="The file to write.")
@click.option("--scenario", help="Models and settings, in place of those stored with the observations.")
@set_option
@overwrite_option
@json_option
def fit(observations: str, output: str, as_json: bool, **options: Any) -> None:
    """Fit an orbit to OBSERVATIONS: a file of gpssim's, or positions in SP3, OEM or CSV."""
    from orbit.fitting import fit

    try:
        result = fit(observations, output, **options)
    except NotConverged as failure:
        if as_json:
            click.echo(json_text({"converged": False, "iterations": failure.iterations, "residual_rms_m": None}))
        raise
    steps = [f"orbit compare {shlex.quote(output)} REFERENCE --plot errors.png"]
    report(result, as_json, *steps, f"orbit propagate {shlex.quote(output)} -o fitted.oem")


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
    from orbit.comparing import compare

    report(compare(ephemeris, reference, **options), as_json)
    if options["plot"]:
        click.echo(f"Wrote {options['plot']}", err=True)


def main() -> None:
    sys.exit(execute(commands))
