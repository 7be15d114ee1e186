"""The burns that a scenario lists."""

from orbit.diagnostics import InputError
from orbit.earth.time import Instant
from orbit.forces.burn import BURN_PREFIX, Burn
from orbit.scenario.orbit_table import BY_FORCES
from orbit.scenario.schema import Shared


def listed_burns(scenario: Shared) -> tuple[Burn, ...]:
    """Return the scenario's burns, in the order in which it lists them."""
    burns = []
    for number, table in enumerate(scenario.manoeuvres, start=1):
        start = Instant.parse(table.epoch, scenario.time.scale)
        radial, along_track, cross_track = table.dv_m_s
        dv_m_s = (radial, along_track, cross_track)
        burns.append(Burn(f"{BURN_PREFIX}{number}", start, table.duration_s, dv_m_s, about_moon=table.centre == "moon"))
    return tuple(burns)


def check_manoeuvres(scenario: Shared, epoch: Instant) -> None:
    """Raise InputError if the true orbit cannot make the listed burns. An ephemeris file has made its own."""
    if not scenario.manoeuvres or scenario.orbit.ephemeris is not None:
        return
    if scenario.orbit.propagator not in BY_FORCES:
        raise InputError(
            f"The propagator {scenario.orbit.propagator!r} cannot make the [[manoeuvres]]. "
            'Set orbit.propagator = "cowell" or "dsst", or remove them.'
        )
    for place, burn in enumerate(listed_burns(scenario)):
        if burn.start - epoch < 0:
            raise InputError(
                f"manoeuvres.{place}.epoch, {burn.start}, is before time.epoch, {epoch}. The orbit is given at "
                "the epoch, and so has had that burn already. Remove it, or start the run earlier."
            )
