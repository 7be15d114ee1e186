"""The semi-analytic propagator beside our Cowell, with every force: lifetimes, and fits over 14 days."""

from dsst_cases import cowell_fit_m, lifetime_days

ATMOSPHERES = ("nrlmsise00", "jacchia-roberts", "harris-priester")
ORBITS = {"sso": "700 km", "station": "400 km", "borealis": "Borealis", "molniya": "Molniya", "gto": "a transfer orbit"}


def table():
    yield f"| | {' | '.join(f'`{drag}`' for drag in ATMOSPHERES)} |"
    yield "|---|--:|--:|--:|"
    for propagator in ("cowell", "dsst"):
        days = " | ".join(f"{lifetime_days(propagator, drag):.2f}" for drag in ATMOSPHERES)
        yield f"| Days to re-entry from 400 km, by `{propagator}` | {days} |"
    for case, name in ORBITS.items():
        fits_m = (cowell_fit_m(case, drag=drag, radiation_pressure=True, solid_tides=True) for drag in ATMOSPHERES)
        yield f"| Cowell's fit (m): {name} | {' | '.join(f'{fit_m:.1f}' for fit_m in fits_m)} |"
