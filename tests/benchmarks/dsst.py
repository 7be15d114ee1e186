"""A year of mean elements against Orekit's DSST, and ten years with drag against our own Cowell."""

import warnings

import numpy as np
from benchmarks.timing import timed
from dsst_cases import DAY_S, OF_OREKIT, tables

import orbit

EVERY_FORCE = {"drag": "nrlmsise00", "radiation_pressure": True, "solid_tides": True}


def orekit_year(case, degree):
    """The field with J2², the Sun and the Moon, by Dormand-Prince 8(5,3) at 1 mm, with steps of up to a day."""
    from peers import orekit

    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator  # isort: skip
    from org.orekit.attitudes import FrameAlignedProvider
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.forces.gravity.potential import GravityFieldFactory
    from org.orekit.orbits import OrbitType, PositionAngleType
    from org.orekit.propagation import PropagationType, SpacecraftState, ToleranceProvider
    from org.orekit.propagation.semianalytical.dsst import DSSTPropagator, forces
    from org.orekit.utils import Constants

    epoch, a_km, *others = OF_OREKIT[case]
    mean = OrbitType.EQUINOCTIAL.convertType(orekit.keplerian(epoch, 1e3 * a_km, *map(float, others)))
    tolerances = ToleranceProvider.getDefaultToleranceProvider(1e-3)
    absolute, relative = tolerances.getTolerances(mean, OrbitType.EQUINOCTIAL, PositionAngleType.TRUE)
    integrator = DormandPrince853Integrator(60.0, DAY_S, absolute, relative)
    integrator.setInitialStepSize(DAY_S / 4)
    propagator = DSSTPropagator(integrator, PropagationType.MEAN, FrameAlignedProvider(orekit.GCRF))
    field = GravityFieldFactory.getUnnormalizedProvider(degree, degree)
    propagator.addForceModel(forces.DSSTZonal(orekit.ITRF, field))
    propagator.addForceModel(forces.DSSTTesseral(orekit.ITRF, Constants.WGS84_EARTH_ANGULAR_VELOCITY, field))
    propagator.addForceModel(forces.DSSTJ2SquaredClosedForm(forces.ZeisModel(), field))
    for body in (CelestialBodyFactory.getSun(), CelestialBodyFactory.getMoon()):
        propagator.addForceModel(forces.DSSTThirdBody(body, orekit.GM))
    propagator.setInitialState(SpacecraftState(mean), PropagationType.MEAN)
    generator = propagator.getEphemerisGenerator()
    propagator.propagate(mean.getDate().shiftedBy(365 * DAY_S))
    year = generator.getGeneratedEphemeris()
    return np.array([year.propagate(mean.getDate().shiftedBy(day * DAY_S)).getOrbit().getE() for day in range(366)])


def our_year(case, degree):
    return orbit.mean_elements(tables(case, 365, degree=degree)).e


def against_orekit():
    from peers import orekit

    orekit.level_3_forces()  # which names the field's file
    for case in OF_OREKIT:  # Java compiles as it runs
        for _ in range(3):
            orekit_year(case, 8)
    for degree in (50, 8):
        for case in OF_OREKIT:
            our_year(case, degree)
            our_s, ours = timed(lambda c=case, d=degree: our_year(c, d), 5)
            line = f"A year of {case} at {degree}×{degree}: gpssim {our_s:.3f} s"
            if (case, degree) == ("molniya", 50):
                print(f"{line}; Orekit does not finish")
                continue
            their_s, theirs = timed(lambda c=case, d=degree: orekit_year(c, d), 5 if degree == 8 else 1)
            apart = np.abs(ours - theirs).max()
            print(f"{line}, Orekit {their_s:.3f} s: {their_s / our_s:.2f} times as fast; e within {apart:.1e}")


def against_cowell():
    """From one state, DSST gives mean elements on each day, and Cowell only integrates."""
    scenarios = {name: tables("sso", 3652, name, **EVERY_FORCE) for name in ("dsst", "cowell")}
    for scenario in scenarios.values():
        scenario["time"]["epoch"] = "2010-06-01T00:00:00"
        scenario["orbit"]["elements"] = "osculating"
        scenario["spacecraft"]["area_m2"] = 12.5
        orbit.ephemeris(scenario, overrides={"time.duration_days": 2})
    dsst_s, mean = timed(lambda: orbit.mean_elements(scenarios["dsst"]))
    cowell_s, cowell = timed(lambda: orbit.ephemeris(scenarios["cowell"]), 1)
    end = cowell.states(mean.time[-1]) / 1e3
    state = {"orbit.position_km": end[:3].tolist(), "orbit.velocity_km_s": end[3:].tolist()}
    then = {"time.epoch": str(mean.time[-1].astype("datetime64[s]")), "time.duration_days": 1}
    cowell_a_km = orbit.mean_elements(scenarios["dsst"], overrides=state | then).a_km[0]
    print(
        f"Ten years at 700 km, with every force: DSST {dsst_s:.1f} s, Cowell {cowell_s:.0f} s: {cowell_s / dsst_s:.1f} "
        f"times as fast. The orbit falls by {mean.a_km[0] - mean.a_km[-1]:.3f} and {mean.a_km[0] - cowell_a_km:.3f} km"
    )


def main():
    with warnings.catch_warnings(action="ignore", category=orbit.DataWarning):  # of solar radio bursts
        against_orekit()
        against_cowell()
