"""The tables of docs/validation.md are what the code gives today.

These tests pin our own output, and prove nothing right: `tests/validation/` holds it against outside values. After a
change that is meant, `make validation` remakes the page.
"""

import importlib
import re

import pytest
from validation.tables import PAGE, TABLE

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::orbit.diagnostics.DataWarning")]
NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.(\d+))?")
LONG = ("filtering", "found_burns", "manoeuvres", "optimism", "random_orbits", "smith_huang", "thesis_orbits")
LONG += ("real_uncertainty", "simulated_uncertainty", "thesis_mismodelling", "thesis_unknowns", "dsst_drag")
PUBLISHED = {match["name"]: match["lines"].strip().splitlines() for match in TABLE.finditer(PAGE.read_text())}


def numbers(line):
    """Each number, give or take one in its last place or 1 %: processors round differently."""
    for match in NUMBER.finditer(line):
        value = float(match[0].replace(",", ""))
        last_place = 10.0 ** -len(match[1]) if match[1] else 0
        yield value, max(1.01 * last_place, 0.01 * value)


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.long] * (name in LONG)) for name in PUBLISHED])
def test_a_table_is_current(name):
    lines = list(importlib.import_module(f"validation.{name}").table())
    for line, published in zip(lines, PUBLISHED[name], strict=True):
        assert NUMBER.sub("#", line) == NUMBER.sub("#", published)
        for (ours, _), (value, slack) in zip(numbers(line), numbers(published), strict=True):
            assert abs(ours - value) <= slack, line
