import scenario_reference


def test_the_scenario_reference_is_current():
    assert scenario_reference.PAGE.read_text() == scenario_reference.page(), "run `make docs`"
