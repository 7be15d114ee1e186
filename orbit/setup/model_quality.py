"""What a scenario says of how good an estimator's models are: its gravity field, and its space weather."""

from orbit.earth.time import Instant
from orbit.estimation.error_sources.forces import FieldModel
from orbit.scenario.schema import Scenario
from orbit.setup.space_weather import space_weather


def field_model(settings: Scenario) -> FieldModel:
    """Return the degree to which the field is whole, and whether it is our old one. A user's is taken as modern."""
    forces = settings.forces
    return FieldModel(forces.highest_order, is_old=forces.gravity == "JGM2")


def is_forecast_after(settings: Scenario, last_measurement: Instant) -> bool:
    """Return whether the air after a time is a guess: a forecast, a constant, or a model that has no weather."""
    forces = settings.forces
    if forces.drag == "none":
        return False
    if not forces.takes_weather or settings.fit.predict_weather == "forecast":
        return True
    if forces.f107 is not None or forces.ap is not None:
        return True
    table = space_weather(forces)
    return not (~table.predicted & (table.mjd > last_measurement.utc_day())).any()
