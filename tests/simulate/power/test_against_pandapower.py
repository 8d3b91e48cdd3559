"""A few of the random damaged states that benchmarks/power_flow.py runs by the thousand."""

import pytest

from benchmarks.power_flow import feeder, meshed


def test_a_feeder_with_ties_has_pandapowers_live_buses_and_nearly_its_ac_voltages():
    found = feeder(20)
    assert min(found["with_a_tie_closed"], found["with_dark_buses"], found["with_load_shed"]) > 0
    assert found["with_a_feeder_split"] > 0
    assert found["energised_buses_differ"] == found["with_a_loop"] == 0
    assert 0 < found["largest_voltage_error_pu"] < 0.01


@pytest.mark.parametrize("buses", [False, True], ids=["branches fail", "buses fail too"])
def test_a_meshed_grid_with_taps_has_pandapowers_live_buses_and_dc_flows(buses):
    found = meshed("case39", 15, buses=buses)
    assert min(found["off_nominal_taps"], found["split_into_islands"], found["with_dark_buses"]) > 0
    assert found["energised_buses_differ"] == 0
    assert found["largest_flow_error_mw"] < 1e-6
