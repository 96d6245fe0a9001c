import pytest

from firmware_bridge.units import microvolts_per, microvolts_per_live

SPELLINGS = {
    1e-3: ("nV", "nanovolt", "-9"),
    1.0: ("uV", "µV", "μV", "microvolt", "-6"),
    1e3: ("mV", "millivolt", "-3"),
    1e6: ("V", "volt", "0"),
}


@pytest.mark.parametrize(("scale", "spellings"), SPELLINGS.items())
def test_a_live_source_s_unit_is_read_in_any_case_and_number(scale, spellings):
    for unit in spellings:
        assert {microvolts_per_live(each) for each in (unit, f" {unit.upper()} ", f"{unit}s")} == {
            scale
        }


@pytest.mark.parametrize("unit", ["0", "-6", "Vs"])
def test_in_a_file_a_number_or_volt_seconds_is_no_voltage(unit):
    assert microvolts_per(unit) is None


@pytest.mark.parametrize("unit", ["", "s", "ms", "count", "6"])
def test_other_units_are_no_voltage(unit):
    assert microvolts_per_live(unit) is None
