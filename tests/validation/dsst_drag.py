"""The semi-analytic propagator beside our Cowell, with every force: lifetimes, and 14 days from one state."""

import numpy as np
from dsst_cases import from_one_state, largest_distance_m, lifetime_days

from orbit.constants import EARTH_GM_M3_S2
from orbit.propagation.elements import elements_table

ATMOSPHERES = ("nrlmsise00", "jacchia-roberts", "harris-priester")
OTHERS = {"radiation_pressure": True, "solid_tides": True}
ORBITS = {
    "700 km": ("sso", {}),
    "400 km": ("station", {}),
    "Borealis": ("borealis", {}),
    "Molniya": ("molniya", {}),
    "A transfer orbit, perigee at 260 km": ("gto", {}),
    "The same at 150 km": ("gto", {"orbit.e": 0.73246}),
}


def lead_m(states, airless):
    """How far drag has put an orbit ahead of one without it in the end, as the arc of its mean longitude."""
    ours, theirs = (elements_table(each, EARTH_GM_M3_S2) for each in (states, airless))
    lead_rad = np.unwrap(ours[:, 3:].sum(axis=1) - theirs[:, 3:].sum(axis=1))
    return ours[-1, 0] * (lead_rad[-1] - lead_rad[0])


def table():
    yield f"| | {' | '.join(f'`{drag}`' for drag in ATMOSPHERES)} |"
    yield "|---|--:|--:|--:|"
    for propagator in ("cowell", "dsst"):
        days = " | ".join(f"{lifetime_days(propagator, drag):.2f}" for drag in ATMOSPHERES)
        yield f"| Days to re-entry from 400 km, by `{propagator}` | {days} |"
    for name, (case, overrides) in ORBITS.items():
        _, airless = from_one_state(case, overrides, **OTHERS)
        cells = []
        for drag in ATMOSPHERES:
            ours, cowell = from_one_state(case, overrides, drag=drag, **OTHERS)
            cells.append(f"{largest_distance_m(ours, cowell) / 1e3:,.2f} of {lead_m(cowell, airless) / 1e3:,.0f}")
        yield f"| {name} | {' | '.join(cells)} |"
