"""A 14-day fit of 5,040 positions against Orekit's, and the whole command on long files."""

import tempfile
from pathlib import Path

import numpy as np
from benchmarks.timing import timed, whole_command
from validation.orekit_orbits import model, scenario, states_of

import orbit
from orbit.setup.truth import truth_orbit
from support import settings_words

SECONDS, SIGMA_M, START = 240.0 * np.arange(1, 5041), 40.0, states_of("borealis", 3)[0]


def orekit_fit(positions):
    """It needs a first guess, and gets one that is 100 m and 0.1 m/s off. Returns the 3D residual."""
    from peers import orekit  # isort: skip
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.hipparchus.linear import QRDecomposer
    from org.hipparchus.optim.nonlinear.vector.leastsquares import GaussNewtonOptimizer
    from org.orekit.attitudes import FrameAlignedProvider
    from org.orekit.estimation.leastsquares import BatchLSEstimator
    from org.orekit.estimation.measurements import ObservableSatellite, Position
    from org.orekit.orbits import EquinoctialOrbit, PositionAngleType
    from org.orekit.propagation.conversion import DormandPrince853IntegratorBuilder, NumericalPropagatorBuilder
    from org.orekit.utils import PVCoordinates

    epoch, guess = orekit.BOREALIS.getDate(), START + np.repeat([100, 0.1], 3) / 3**0.5
    start = EquinoctialOrbit(PVCoordinates(Vector3D(*guess[:3]), Vector3D(*guess[3:])), orekit.GCRF, epoch, orekit.GM)
    integrator, attitude = DormandPrince853IntegratorBuilder(1e-9, 300.0, 1e-9), FrameAlignedProvider(orekit.GCRF)
    builder = NumericalPropagatorBuilder(start, integrator, PositionAngleType.TRUE, 1.0, attitude)
    builder.setMass(1250.0)
    for force in orekit.level_3_forces():
        builder.addForceModel(force)
    estimator, satellite = (
        BatchLSEstimator(GaussNewtonOptimizer(QRDecomposer(1e-11), False), builder),
        ObservableSatellite(0),
    )
    estimator.setParametersConvergenceThreshold(0.1)
    estimator.setMaxIterations(10)
    estimator.setMaxEvaluations(10)
    for t, position in zip(SECONDS, positions, strict=False):
        estimator.addMeasurement(Position(epoch.shiftedBy(t), Vector3D(*position), SIGMA_M, 1.0, satellite))
    estimator.estimate()
    return 3**0.5 * SIGMA_M * estimator.getOptimum().getRMS()


def against_orekit(folder):
    truth = truth_orbit(scenario("borealis", 3), SECONDS[-1])
    positions = truth.states(SECONDS)[:, :3] + np.random.default_rng(1).normal(0, SIGMA_M, (len(SECONDS), 3))
    rows = [f"{(truth.epoch + t).iso()},{x},{y},{z}\n" for t, (x, y, z) in zip(SECONDS, positions, strict=True)]
    (folder / "fixes.csv").write_text("# frame: GCRF\nutc,x_m,y_m,z_m\n" + "".join(rows))
    options = {"scenario": "borealis-noon", "overrides": model(3), "overwrite": True}
    our_s, fit = timed(lambda: orbit.fit(folder / "fixes.csv", folder / "fit.nc", **options))
    orekit_fit(positions[:180])  # warms Java's compiler
    their_s, their_rms_m = timed(lambda: orekit_fit(positions), repeats=1)
    print(f"gpssim {our_s:.2f} s, residual {fit.residual_rms_m:.3f} m; Orekit {their_s:.1f} s, {their_rms_m:.3f} m")
    print(f"{their_s / our_s:.0f} times as fast")


def main():
    with tempfile.TemporaryDirectory() as folder:
        against_orekit(Path(folder))
        for step_s in (60, 8.75, 0.875):
            settings = settings_words({"time.step_s": step_s, "output.signals": False})
            whole_command("gpssim", "run", "borealis-noon", "-o", "run.nc", "--overwrite", *settings, cwd=folder)
            for _ in range(1 + (step_s == 60)):
                seconds, megabytes = whole_command("orbit", "fit", "run.nc", "-o", "fit.nc", "--overwrite", cwd=folder)
            print(f"orbit fit with every force, {14 * 86400 / step_s:,.0f} steps: {seconds:.1f} s, {megabytes:.0f} MB")
