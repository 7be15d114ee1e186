import re
import tomllib
from contextlib import nullcontext

import pytest

from gpssim.scenario import Scenario
from orbit import DataWarning, InputError
from orbit.scenario import schema
from orbit.scenario.builtin import scenario_text, scenarios
from orbit.scenario.loading import as_toml, load
from orbit.scenario.orbit_table import ELEMENT_KEYS


@pytest.mark.parametrize("name", scenarios())
def test_both_commands_read_every_built_in_and_its_resolved_form(name, tmp_path):
    scenario = load(Scenario, name)
    assert load(schema.Scenario, name).orbit == scenario.orbit
    (tmp_path / "resolved.toml").write_text(as_toml(scenario))
    assert load(Scenario, tmp_path / "resolved.toml") == scenario


def test_the_defaults(tmp_path):
    (tmp_path / "bare.toml").write_text("[time]\nepoch = 2020-01-01T00:00:00\n")
    tables = tomllib.loads(as_toml(load(Scenario, tmp_path / "bare.toml")))
    assert tables["time"] == {
        "epoch": "2020-01-01T00:00:00",
        "scale": "UTC",
        "duration_days": 14,
        "step_s": 60,
    }
    assert [antenna["direction"] for antenna in tables["receiver"]["antennas"]] == ["zenith", "nadir"]
    assert (tables["errors"]["clock_dither"], tables["errors"]["ionosphere"]) == (False, "none")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("reciever.half_angle_deg", 3, "nearest known one is receiver"),
        ("time.step", 3, "nearest known one is time.step_s"),
        ("receiver.seed", 3, "nearest known one is errors.seed"),
        ("receiver.antennas", [{"directon": "nadir"}], "receiver.antennas.direction"),
        ("receiver.antennas", ["up"], "zenith, nadir"),
        ("receiver.antennas", [[0, 0, 0]], "not all zero"),
        ("time.step_s", 0, "time.step_s is 0"),
        ("time.step_s", True, "should be a number"),
        ("time.step_s", float("nan"), "finite"),
        ("time.step_s", 0.001, "the limit is"),
        ("time.epoch", "5/4/1999", "time.epoch"),
        ("time", 3, "should be a table"),
        ("time.step_s.x", 3, "no such table"),
        ("orbit.e", 1.2, "less than 1"),
        ("orbit.position_km", [7000, 0, 0], "orbit.velocity_km_s is missing"),
        ("errors.ionosphere", "thick", "'uniform'"),
    ],
)
def test_a_fault_is_named(key, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(Scenario, "borealis-noon", {key: value})


def test_paths_are_relative_to_where_they_were_typed(here):
    (here / "case").mkdir()
    (here / "case/s.toml").write_text('[orbit]\nephemeris = "a.oem"\n')
    scenario = load(Scenario, "case/s.toml", {"constellation.source": "b.sp3"})
    assert scenario.orbit.ephemeris == str(here / "case/a.oem")
    assert scenario.constellation.source == (str(here / "b.sp3"),)


def test_an_ephemeris_set_on_a_built_in_displaces_its_elements():
    assert load(Scenario, "topex", {"orbit.ephemeris": "a.oem"}).orbit.a_km is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_in_any_letter_case(tmp_path, encoding):
    text = "# 70°\n" + scenario_text("topex").replace("[time]", "[Time]").replace('"uniform"', '"UNIFORM"')
    (tmp_path / "s.toml").write_text(text.replace('"zenith"', '"Zenith"'), encoding=encoding, newline="\r\n")
    with pytest.warns(DataWarning, match="line 1 is not valid UTF-8") if encoding == "cp1252" else nullcontext():
        assert load(Scenario, tmp_path / "s.toml") == load(Scenario, "topex")


@pytest.mark.parametrize(("days", "step_s", "count"), [(14, 60, 20160), (0.1, 0.1, 86400), (1, 7, 12343), (1, 1e6, 1)])
def test_steps_stop_short_of_the_end(days, step_s, count):
    assert schema.Time(duration_days=days, step_s=step_s).step_count == count


@pytest.mark.parametrize(
    ("change", "frame"),
    [
        ({"orbit.ephemeris": "a.oem"}, None),
        ({"orbit.frame": "TOD", "orbit.ephemeris": "a.csv"}, "TOD"),
        ({"orbit.position_km": [42164, 1, 0]}, "ITRF"),
        ({f"orbit.{key}": 0 for key in ELEMENT_KEYS} | {"orbit.a_km": 42164}, None),
    ],
)
def test_a_frame_goes_with_the_state_that_an_override_displaces(change, frame):
    assert load(Scenario, "geo", change).orbit.frame == frame
