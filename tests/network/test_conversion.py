import numpy as np
import pandapower as pp
import pytest

from planner.errors import InputError
from planner.network.grid import BREAKER, NO_SWITCH, SWITCH
from planner.network.reading import read_network


def mismatch_mva(grid):
    """How far our branches, at pandapower's solved voltages, are from balancing each bus."""
    net, branches = grid.net, grid.branches
    pp.runpp(net, numba=False, calculate_voltage_angles=True, tolerance_mva=1e-9)
    vm = np.append(net.res_bus.vm_pu, net.res_trafo3w.vm_internal_pu)
    voltage = vm * np.exp(
        1j * np.deg2rad(np.append(net.res_bus.va_degree, net.res_trafo3w.va_internal_degree))
    )
    sending = voltage[branches.from_bus] / (branches.ratio * np.exp(1j * branches.shift_rad))
    current = (sending - voltage[branches.to_bus]) / (branches.r_pu + 1j * branches.x_pu) * branches.closed
    leaving = np.zeros(len(voltage), complex)
    np.add.at(leaving, branches.from_bus, sending * current.conj())
    np.add.at(leaving, branches.to_bus, -voltage[branches.to_bus] * current.conj())
    np.add.at(leaving, grid.loads.bus, grid.loads.p_mw + 1j * grid.loads.q_mvar)
    np.add.at(leaving, grid.shunts.bus, -1j * grid.shunts.q_mvar * vm[grid.shunts.bus] ** 2)
    return np.abs(np.delete(leaving, grid.sources.bus)).max()


def test_the_33_bus_feeder_has_its_load_its_ties_and_its_power_flow(study_of):
    grid = read_network(study_of({"network.source": "pandapower:case33bw"}))
    assert grid.loads.p_mw.sum() == pytest.approx(3.715)
    assert np.flatnonzero(~grid.branches.closed).tolist() == [32, 33, 34, 35, 36]
    assert np.isinf(grid.branches.rating_mva).all()
    assert any("placeholders of 1 km" in warning for warning in grid.warnings)
    assert mismatch_mva(grid) < 1e-6


@pytest.mark.parametrize(
    ("side", "changer", "winding", "at_star"),
    [
        ("hv", "Ratio", "hv", False),
        ("lv", "Symmetrical", "mv", True),
        ("lv", "Ideal", "lv", False),
        ("hv", "Ideal", "hv", True),
    ],
)
def test_every_kind_of_branch_obeys_pandapowers_power_flow(
    study_of, short_feeder, side, changer, winding, at_star
):
    net = short_feeder
    low, mid, third, far, coupled = pp.create_buses(net, 5, [0.4, 10, 6, 20, 20], index=[50, 60, 70, 80, 90])
    tap = {"tap_pos": 3, "tap_neutral": 1, "tap_min": -5, "tap_max": 5, "tap_step_percent": 1.5}
    pp.create_transformer_from_parameters(
        net, 30, low, 0.4, 21, 0.41, 1, 5, 0, 0, 30, side, parallel=2, tap_changer_type=changer, **tap
    )
    pp.create_transformer3w_from_parameters(
        net, 40, mid, third, 20.5, 10.3, 5.9, 5, 3, 2, 10, 11, 12, 0.3, 0.4, 0.5, 0, 0, 30, 150,
        tap_side=winding, tap_at_star_point=at_star, tap_changer_type="Ratio", tap_step_degree=0, **tap,
    )  # fmt: skip
    pp.create_impedance(net, 20, far, 0.01, 0.03, 2)
    pp.create_switch(net, far, coupled, "b", z_ohm=0.5)
    pp.create_loads(net, [low, mid, third, coupled], [0.2, 0.8, 0.5, 0.3], 0.1, scaling=0.9)
    pp.create_motor(net, mid, 0.1, 0.85, efficiency_percent=90, loading_percent=70)
    pp.create_ward(net, third, 0.05, 0.02, 0, 0)
    pp.create_shunt(net, mid, -0.1, vn_kv=11, step=2, max_step=3)
    net.line.loc[1, "parallel"] = 2
    assert mismatch_mva(read_network(study_of(), net)) < 1e-6


def test_switches_land_on_the_right_end_of_the_right_branch(study_of, short_feeder):
    pp.create_switch(short_feeder, 10, 1, "l", type="CB")
    pp.create_switch(short_feeder, 40, 7, "l", closed=False)
    pp.create_switch(short_feeder, 30, 40, "b", closed=False)
    short_feeder.line.loc[1, ["df", "parallel"]] = [0.5, 3]
    grid = read_network(study_of(), short_feeder)
    assert [grid.assets.id[asset] for asset in grid.branches.asset] == [
        "line:1",
        "line:5",
        "line:7",
        "switch:2",
    ]
    assert grid.branches.closed.tolist() == [True, True, False, False]
    assert grid.branches.from_switch.tolist() == [BREAKER, NO_SWITCH, NO_SWITCH, SWITCH]
    assert grid.branches.to_switch.tolist() == [NO_SWITCH, NO_SWITCH, SWITCH, SWITCH]
    assert grid.branches.rating_mva[0] == pytest.approx(3**0.5 * 20 * 0.2 * 0.5 * 3)
    assert grid.notes[0] == "0.2 MW of load has no path to a source even in the intact network: load:3."


def test_sources_and_batteries_keep_their_limits_and_signs(study_of, short_feeder):
    pp.create_gen(short_feeder, 20, 0.5, max_p_mw=2)
    pp.create_sgen(short_feeder, 30, 0.4, type="PV", scaling=0.5)
    pp.create_sgen(short_feeder, 30, -0.7)
    pp.create_load(short_feeder, 40, -0.1)
    pp.create_storage(short_feeder, 40, 0, 4, soc_percent=75, min_e_mwh=1, max_p_mw=0.5, min_p_mw=-2)
    grid = read_network(study_of(), short_feeder)
    sources, battery = grid.sources, grid.batteries
    assert [grid.assets.kind[asset] for asset in sources.asset] == ["grid", "generator", "pv", "generator"]
    assert sources.max_p_mw.tolist() == [np.inf, 2, 0.2, 0.1]
    assert sources.forming.tolist() == [True, True, False, False]
    assert (grid.loads.id[-1], grid.loads.p_mw[-1]) == ("sgen:1", 0.7)
    assert (battery.charge_mw, battery.discharge_mw, battery.min_e_mwh, battery.start_e_mwh) == (0.5, 2, 1, 3)


def test_what_is_out_of_service_is_left_out_with_a_note(study_of, short_feeder):
    short_feeder.bus.loc[40, "in_service"] = False
    short_feeder.load.loc[0, "in_service"] = False
    grid = read_network(study_of(), short_feeder)
    assert grid.loads.id == ("load:1", "load:2")
    left_out = " ".join(note for note in grid.notes if note.startswith("Left out"))
    assert all(label in left_out for label in ("bus:40", "line:7", "load:0", "load:3"))


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("storage", "soc_percent", 120, "storage:0: soc_percent is over 100"),
        ("storage", "max_e_mwh", np.inf, "max_e_mwh is infinite"),
        ("storage", "min_e_mwh", 9, "min_e_mwh exceeds max_e_mwh"),
        ("ext_grid", "in_service", False, "has no source"),
        ("line", "to_bus", 99, "line:1, line:5, line:7: to_bus is not in the bus table"),
        ("line", "length_km", -1, "length_km is too low"),
        ("load", "p_mw", np.nan, "p_mw is missing"),
    ],
)
def test_an_impossible_network_is_refused(study_of, short_feeder, table, column, value, message):
    pp.create_storage(short_feeder, 40, 0, 4)
    short_feeder[table][column] = value
    with pytest.raises(InputError, match=message):
        read_network(study_of(), short_feeder)
