"""How the cases of wrong forces that are far from the thesis's figures depend on what it does not state."""

from validation.thesis_mismodelling import (
    BETWEEN_FIELDS_M,
    between_fields_m,
    errors_by_seed_m,
    errors_m,
    metres,
    study_fit,
    study_group,
)

CASES = {"Borealis": ("Harris-Priester", "field 21 × 21"), "Molniya": ("field 12 × 12", "field 21 × 21")}
COLUMNS = ("fit_max_m", "predict_max_m")
WITH_CD = {"fit.solve_for": ["cd"]}
# Either orbit's ground track nearly repeats, so the mean anomaly at the epoch sets its longitude.
OTHER_ANOMALIES = [{"orbit.mean_anomaly_deg": angle} for angle in (90, 180, 270)]
TRIALS = {  # the changes to the scenario; a row with several gives their range
    "Nothing": [{}],
    "Mean anomaly 90°, 180°, 270°": OTHER_ANOMALIES,
    "Start without DSST": [{"orbit.dsst_fit_days": None}],
    "Half the area over mass": [{"spacecraft.mass_kg": 2500}],
    "`cd` solved for": [WITH_CD],
    "`cd`, and those anomalies": [WITH_CD | anomaly for anomaly in OTHER_ANOMALIES],
    "`cd`, and F10.7 = 200": [WITH_CD | {"forces.f107": 200}],
}
CASES_OF_1992 = ("4 minutes, two weeks", "15 minutes, first week", "15 minutes, two weeks")
SEEDS_OF_1992 = 10


def our_errors_m(changes):
    """Return the errors of each of CASES, and then the difference between the two fields, with the first seed."""
    errors = []
    for name, fit_names in CASES.items():
        group = study_group(name)
        fits = [study_fit(group, fit_name) for fit_name in fit_names]
        errors += errors_m(group, fits, 1, changes)
    return [*errors, between_fields_m(1, changes)]


def extent(values):
    if len(values) == 1:
        return metres(values[0])
    return f"{metres(min(values))}–{metres(max(values))}"


def our_cell(draws):
    return " / ".join(extent([draw[column] for draw in draws]) for column in COLUMNS)


def published_cell(published):
    return " / ".join(f"{published[column]:,.0f}" if column in published else "none" for column in COLUMNS)


def table_of_trials():
    published = {}
    for name, fit_names in CASES.items():
        for fit_name in fit_names:
            published[f"{name}, {fit_name}"] = study_fit(study_group(name), fit_name).published
    published["GEM-T3 less JGM-2"] = BETWEEN_FIELDS_M
    yield f"| Changed | {' | '.join(published)} |"
    yield "|---|" + "--:|" * len(published)
    yield f"| *The thesis* | {' | '.join(published_cell(figures) for figures in published.values())} |"
    for label, trials in TRIALS.items():
        by_trial = [our_errors_m(changes) for changes in trials]
        cells = [our_cell(draws) for draws in zip(*by_trial, strict=True)]
        yield f"| {label} | {' | '.join(cells)} |"


def table_of_1992():
    group = study_group("Borealis, 1992")
    fits = [study_fit(group, name) for name in CASES_OF_1992]
    by_seed = errors_by_seed_m(group, fits, SEEDS_OF_1992)
    by_anomaly = zip(*[errors_m(group, fits, 1, anomaly) for anomaly in OTHER_ANOMALIES], strict=True)
    yield f"| Borealis, 1992 | Prediction, largest: thesis (m) | ours, {SEEDS_OF_1992} seeds | ours, those anomalies |"
    yield "|---|--:|--:|--:|"
    for fit, *samples in zip(fits, by_seed, by_anomaly, strict=True):
        cells = [extent([draw["predict_max_m"] for draw in draws]) for draws in samples]
        yield f"| {fit.name} | {fit.published['predict_max_m']:,.0f} | {' | '.join(cells)} |"


def table():
    yield from table_of_trials()
    yield ""
    yield from table_of_1992()
