"""Every case of wrong forces in the thesis's section 5.3, beside ours.

The cases and the published figures are those of the study `thesis`. Only the two with GEM-T3 are added here, as that
field's file is not ours to ship.
"""

import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import gpssim
import orbit
from gpssim.study.design import load_design
from gpssim.study.one_run import compute_rows
from gpssim.study.schema import Variant
from support import real_file

STUDY = load_design("thesis", None)
TITLES = {  # a part of the title of each of the study's groups
    "Borealis": "(5.3.1)",
    "Borealis, 1992": "February 1992",
    "Concordia": "(5.3.2)",
    "Molniya": "(tables 5.16 and 5.17)",
}
COLUMNS = ("fit_mean_m", "fit_max_m", "predict_max_m")
MOLNIYA_GEM_T3_M = {"fit_mean_m": 140, "fit_max_m": 319, "predict_max_m": 16197}  # table 5.16
BETWEEN_FIELDS_M = {"fit_max_m": 8, "predict_max_m": 153}  # section 5.3.1; the first is "less than"


def study_group(name):
    """Return the group of the study that has an orbit's cases."""
    (group,) = [group for group in STUDY.groups if TITLES[name] in group.title]
    return group


def study_fit(group, name):
    (fit,) = [fit for fit in group.fits if fit.name == name]
    return fit


def gem_t3():
    """Return the key that fits with GEM-T3, with its own GM and radius. Like JGM-2, it is read as tide-free."""
    return {"forces.gravity": str(real_file("gravity/GEMT3.gfc"))}


def medians(draws):
    return {column: statistics.median(draw[column] for draw in draws) for column in COLUMNS}


def errors_by_seed_m(group, fits, seeds, changes=None):
    """Return, for each of some fits to a group's runs, its true errors with each seed.

    `changes` are to the scenario, and so to both the truth and the fits.
    """
    group = group.model_copy(update={"fits": tuple(fits), "set": group.set | (changes or {}), "seeds": seeds})
    design = replace(STUDY, groups=[group])
    runs = [compute_rows(design, number) for number in range(design.run_count)]
    failures = [row["failure"] for rows in runs for row in rows if row["failure"]]
    assert not failures, failures
    return list(zip(*runs, strict=True))


def errors_m(group, fits, seeds, changes=None):
    """Return the true errors of each of some fits to a group's runs, as medians over seeds."""
    return [medians(draws) for draws in errors_by_seed_m(group, fits, seeds, changes)]


def between_fields_m(seeds, changes=None):
    """Return how far Borealis's orbit as fitted with GEM-T3 is from that with JGM-2, both at 21 × 21."""
    group = study_group("Borealis")
    with_jgm_2 = study_fit(group, "field 21 × 21").set
    with_gem_t3 = with_jgm_2 | gem_t3()
    draws = []
    with tempfile.TemporaryDirectory() as folder:
        observations = Path(folder) / "run.nc"
        for seed in range(1, seeds + 1):
            overrides = group.set | (changes or {}) | {"errors.seed": seed, "output.signals": False}
            gpssim.run(group.scenario, observations, overrides=overrides, overwrite=True)
            reference = orbit.fit(observations, overrides=with_jgm_2)
            difference = orbit.compare(orbit.fit(observations, overrides=with_gem_t3), reference)
            draws.append(
                {
                    "fit_mean_m": difference.fit_span.position_mean_m,
                    "fit_max_m": difference.fit_span.position_max_m,
                    "predict_max_m": difference.predict_span.position_max_m,
                }
            )
    return medians(draws)


def molniya_with_gem_t3():
    with_jgm_2 = study_fit(study_group("Molniya"), "field 12 × 12")
    return Variant(name="GEM-T3 12 × 12", set=with_jgm_2.set | gem_t3(), published=MOLNIYA_GEM_T3_M)


def metres(value):
    return f"{value:,.1f}" if value < 10 else f"{value:,.0f}"


def table_row(orbit_name, case_name, published, ours):
    cells = [orbit_name, case_name]
    for column in COLUMNS:
        if column in published:
            ratio = ours[column] / published[column]
            mark = "" if 1 / 3 <= ratio <= 3 else "**"
            cells += [f"{published[column]:,.0f}", metres(ours[column]), f"{mark}{ratio:.2f}{mark}"]
        else:
            cells += ["", metres(ours[column]), ""]
    return f"| {' | '.join(cells)} |"


def table():
    yield (
        "| Orbit | Case | Fit, mean: thesis (m) | ours | ratio | Fit, largest: thesis (m) | ours | ratio "
        "| Prediction, largest: thesis (m) | ours | ratio |"
    )
    yield "|---|---|" + "--:|" * 9
    for name in TITLES:
        group = study_group(name)
        fits = list(group.fits)
        if name == "Molniya":
            fits.append(molniya_with_gem_t3())
        for fit, ours in zip(fits, errors_m(group, fits, group.seeds), strict=True):
            yield table_row(name, fit.name, fit.published, ours)
        if name == "Borealis":
            yield table_row(name, "GEM-T3 less JGM-2, 21 × 21", BETWEEN_FIELDS_M, between_fields_m(group.seeds))
