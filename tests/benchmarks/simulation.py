"""Epochs a second in one process, against Orekit's pseudoranges plus RTKLIB's fixes."""

import math
import tempfile
from pathlib import Path

import numpy as np
from benchmarks.timing import timed

import gpssim
from orbit.constants import EARTH_SPIN_RAD_S, LIGHT_SPEED_M_S
from support import EVERY_EFFECT

SLOTS_DEG = [(60 * plane, 90 * slot + 15 * plane) for plane in range(6) for slot in range(4)]
GPS_A_M, GPS_E, GPS_I_DEG = 26559.7e3, 0.01, 55
GROUND = np.array([6.09e6, 0.0, 1.88e6])  # RTKLIB's checks assume a receiver on the Earth


def rate(function, epochs):
    function()
    return epochs / timed(function)[0]


def orekit_rate(epochs=1440):
    """One-way ranges with light time from 24 satellites; two-body orbits, no visibility test."""
    from peers import orekit  # isort: skip
    from org.orekit.estimation.measurements import generation
    from org.orekit.propagation.analytical import KeplerianPropagator
    from org.orekit.time import FixedStepSelector

    def generate():
        generator, sink, start = (
            generation.Generator(),
            generation.GatheringSubscriber(),
            orekit.BOREALIS.getDate(),
        )
        receiver = generator.addPropagator(KeplerianPropagator(orekit.BOREALIS))
        for node, anomaly in SLOTS_DEG:
            slot = orekit.keplerian("1999-04-21T01:48:00", GPS_A_M, GPS_E, GPS_I_DEG, node, 0, anomaly)
            emitter = generator.addPropagator(KeplerianPropagator(slot))
            builder = generation.OneWayGNSSRangeBuilder(None, receiver, emitter, 1.0, 1.0)
            generator.addScheduler(generation.ContinuousScheduler(builder, FixedStepSelector(60.0, orekit.UTC)))
        generator.addSubscriber(sink)
        generator.generate(start, start.shiftedBy(60.0 * epochs - 1))
        assert sink.getGeneratedMeasurements().size() == 24 * epochs

    return rate(generate, epochs)


def highest_eight(rtk, ephemerides, t, noise):
    """RTKLIB's observations of the eight highest satellites."""
    state, clock, variance, seen = rtk.Arr1Ddouble(6), rtk.Arr1Ddouble(2), rtk.Arr1Ddouble(1), []
    for prn in range(1, 25):
        distance = 0.075 * LIGHT_SPEED_M_S
        for _ in range(2):
            rtk.eph2pos(rtk.timeadd(t, -distance / LIGHT_SPEED_M_S), ephemerides[prn - 1], state, clock, variance)
            r = np.array([state[0], state[1], state[2]])
            distance = math.dist(r, GROUND) + EARTH_SPIN_RAD_S * (r[0] * GROUND[1] - r[1] * GROUND[0]) / LIGHT_SPEED_M_S
        seen.append(((r - GROUND) @ GROUND / distance, prn, distance - LIGHT_SPEED_M_S * clock[0]))
    block = rtk.Arr1Dobsd_t(8)
    for k, (_, prn, pseudorange) in enumerate(sorted(seen, reverse=True)[:8]):
        one = block[k]
        one.time, one.sat, one.rcv, one.P[0], one.code[0] = t, prn, 1, pseudorange + noise.normal(0, 0.3), rtk.CODE_L1C
    return block


def rtklib_rate(epochs=3600):
    """`pntpos` with eight satellites; each fix starts from the one before."""
    import pyrtklib as rtk

    start, ephemerides = rtk.gpst2time(2100, 3600.0), rtk.Arr1Deph_t(24)
    for k, (node, anomaly) in enumerate(SLOTS_DEG):
        e = ephemerides[k]
        e.sat, e.week, e.toe, e.toc, e.ttr, e.toes = k + 1, 2100, start, start, start, 3600.0
        e.A, e.e, e.i0, e.OMG0, e.M0 = GPS_A_M, GPS_E, *map(math.radians, (GPS_I_DEG, node, anomaly))
    navigation, options = rtk.nav_t(), rtk.prcopt_default
    navigation.eph, navigation.n, navigation.nmax = ephemerides, 24, 24
    options.navsys, options.elmin, options.ionoopt, options.tropopt = rtk.SYS_GPS, 0.0, 0, 0
    noise = np.random.default_rng(1)  # pntpos rejects a fix that needs no iteration
    blocks = [highest_eight(rtk, ephemerides, rtk.timeadd(start, float(k)), noise) for k in range(epochs)]
    angles, status, message = rtk.Arr1Ddouble(16), rtk.Arr1Dssat_t(rtk.MAXSAT), rtk.Arr1Dchar(128)

    def solve():
        solution = rtk.sol_t()
        for block in blocks:
            assert rtk.pntpos(block[0], 8, navigation, options, solution, angles, status[0], message)

    return rate(solve, epochs)


def our_rate(scenario, overrides):
    """The whole of `gpssim.run`: reading, the truth orbit, signals, fixes, writing and the summary."""
    with tempfile.TemporaryDirectory() as folder:

        def run():
            result = gpssim.run(scenario, Path(folder) / "run.nc", overrides=overrides)
            result.path.unlink()
            return result

        return rate(run, run().steps)


def main():
    ours = our_rate("borealis-noon", {"time.step_s": 1})
    orekit, rtklib = orekit_rate(), rtklib_rate()
    peers = 1 / (1 / orekit + 1 / rtklib)
    print(f"Orekit {orekit:,.0f} and RTKLIB {rtklib:,.0f}, together {peers:,.0f} epochs/s")
    print(f"gpssim {ours:,.0f} epochs/s: {ours / peers:.0f} times the peers")
    every = EVERY_EFFECT | {"time.step_s": 1, "time.duration_days": 3}
    print(f"Every effect on: {our_rate('leo', every):,.0f} epochs/s in low orbit, {our_rate('geo', every):,.0f} in geo")
