import numpy as np
import pytest

from planner import api
from planner.api.case import open_case
from planner.reliability import single_faults
from planner.reliability.regions import Regions
from tests.economics.four_laterals import CUSTOMERS, LOAD_MW, case_of, device, everything, write

# By load: interruptions and hours a year, each the sum over the eight lines.
FUSED = [1.0, 1.4, 1.2, 1.0]
FUSED_H, SWITCHED_H, TIED_H = [3.6, 4.4, 4.0, 3.6], [1.5, 2.65, 3.3, 3.6], [1.5, 1.95, 2.25, 1.5]
NEW_TIE = '[[investment.ties]]\nname = "New"\nfrom_bus = "N4"\nto_bus = "T"\nlength_km = 5\ncost = 1\n'


def check(year, interruptions, outage_h):
    assert year.interruptions == pytest.approx(interruptions, rel=1e-5)
    assert year.outage_h == pytest.approx(outage_h, rel=1e-5)


@pytest.mark.parametrize(
    ("network", "interruptions", "outage_h", "saifi", "saidi_h", "ens_mwh"),
    [
        ({}, [2.2] * 4, [6.0] * 4, 2.2, 6.0, 84.0),
        ({"lateral": "fuse"}, FUSED, FUSED_H, 1.15, 3.91, 54.8),
        ({"lateral": "fuse", "main": "switch"}, FUSED, SWITCHED_H, 1.15, 2.58, 35.2),
        ({"lateral": "fuse", "main": "switch", "tie": True}, FUSED, TIED_H, 1.15, 1.795, 25.05),
    ],
)
def test_the_textbook_feeder(tmp_path, network, interruptions, outage_h, saifi, saidi_h, ens_mwh):
    case = case_of(write(tmp_path, **network))
    year = case.reliability.of(case.as_built)
    check(year, interruptions, outage_h)
    assert (year.saifi, year.saidi_h) == pytest.approx((saifi, saidi_h), abs=0.005)
    assert (year.caidi_h, year.ens_mwh.sum()) == pytest.approx((year.saidi_h / year.saifi, ens_mwh), rel=1e-5)
    assert year.by_feeder()["saidi_h"].tolist() == pytest.approx([year.saidi_h])


@pytest.mark.parametrize(
    ("main", "offer", "interruptions", "outage_h"),
    [
        # The last 5 km of main, with 0.5 faults a year, no longer keep A and B out for 4 hours.
        ("none", device("recloser", "M3"), [0.5, 0.9, 1.2, 1.0], [1.6, 2.4, 4.0, 3.6]),
        ("none", device("switch", "M3"), FUSED, [1.85, 2.65, 4.0, 3.6]),
        ("switch", NEW_TIE, FUSED, TIED_H),
        ("none", NEW_TIE, FUSED, FUSED_H),  # without a switch, a tie can do nothing
    ],
)
def test_a_purchase_by_hand(tmp_path, main, offer, interruptions, outage_h):
    case = case_of(write(tmp_path, "fuse", main, more=offer))
    before, after = case.reliability.of(case.as_built), case.reliability.of(everything(case))
    check(before, FUSED, FUSED_H if main == "none" else SWITCHED_H)
    check(after, interruptions, outage_h)
    assert (before.faults, after.faults) == pytest.approx((2.2, 2.7 if offer == NEW_TIE else 2.2))


def test_five_minutes_is_momentary_and_six_is_sustained(tmp_path):
    write(tmp_path, "fuse", more=device("remote switch", "M3"))
    upstream, spared_h = np.array([0.5, 0.5, 0, 0]), np.array([1.6, 2.4, 4.0, 3.6])
    case = case_of(tmp_path)
    year = case.reliability.of(everything(case))
    check(year, FUSED - upstream, spared_h)
    assert year.momentary_interruptions == pytest.approx(upstream)
    assert year.ens_mwh == pytest.approx(LOAD_MW * (spared_h + upstream * 5 / 60))
    case = case_of(tmp_path, {"reliability.remote_switching_h": 0.1})
    check(case.reliability.of(everything(case)), FUSED, spared_h + upstream * 0.1)


def test_hardening_and_a_lines_own_rate(tmp_path):
    tables = {
        "options": "asset,option,cost\nM1,underground,1\nM2,vegetation,1\n"
        "M3,covered conductor,1\nM4,poles,1\n",
        "assets": "asset,faults_per_km_year\nM1,0.5\nM2,0.4\n",
    }
    overrides = {"investment.options": "options.csv", "network.assets": "assets.csv"}
    overrides["reliability.fault_factor_by_option.Poles"] = 0.9
    case = case_of(write(tmp_path, "fuse", **tables), overrides)
    lateral = np.array([0.2, 0.6, 0.4, 0.2])
    check(case.reliability.of(case.as_built), 1.9 + lateral, 1.9 * 4 + lateral * 2)
    cable, overhead = 2 * 0.2, 0.4 * 0.75 + 0.3 * 0.5 + 0.2 * 0.9
    year = case.reliability.of(everything(case))
    check(year, cable + overhead + lateral, overhead * 4 + (cable + lateral) * 2)
    assert "0.75 times the rate with 'vegetation'" in year.notes[0]
    assert case.reliability.of(everything(case)) is year


def test_a_generator_carries_its_load_until_the_fuel_ends(tmp_path):
    offer = '[[investment.generators]]\nsites = ["D"]\npower_mw = 2\nfuel_h = 3\ncost = 1\n'
    case = case_of(write(tmp_path, "fuse", more=offer))
    year = case.reliability.of(everything(case))
    # It covers 3 of the main's 4 hours, and both hours of a fault on its own lateral.
    check(year, [*FUSED[:3], 0.8], [3.6, 4.4, 4.0, 0.8 * 1])


def test_profiles_count_at_their_mean_and_a_limit_binds_only_at_the_peak(tmp_path):
    shape = "hour,day\n" + "".join(f"{hour},{1.0 if hour >= 16 else 0.25}\n" for hour in range(24))
    offer = '[[investment.generators]]\nsites = ["D"]\npower_mw = 1\nfuel_h = 99\ncost = 1\n'
    overrides = {"network.profiles": "shape.csv", "network.load_profile": "day"}
    for more in ("", offer):
        case = case_of(write(tmp_path, "fuse", more=more, shape=shape), overrides)
        assert case.reliability.of(case.as_built).ens_mwh == pytest.approx(0.5 * LOAD_MW * FUSED_H)
    # D draws 2 MW for a third of the day, when half of it is served.
    year = case.reliability.of(everything(case))
    assert year.ens_mwh[3] == pytest.approx((0.2 * 2 + 0.8 * 4) * 1.0 / 3)


def test_costs_go_by_each_interruptions_length(tmp_path):
    more = '[economics.interruption_cost.home]\nper = "customer"\npoints = [[0, 3], [1, 5], [4, 23]]\n'
    write(tmp_path, "fuse", "switch", more=more, classes="bus,class\nA,home\nB,home\nC,home\nD,home\n")
    case = case_of(tmp_path, {"network.loads": "classes.csv"})
    half_hour, two_hours, four_hours = np.array(
        [[0.6, 0.5, 0.2, 0], [0.2, 0.6, 0.4, 0.2], [0.2, 0.3, 0.6, 0.8]]
    )
    by_hand = CUSTOMERS * (4 * half_hour + 11 * two_hours + 23 * four_hours)
    assert case.reliability.of(case.as_built).lost_load_cost == pytest.approx(by_hand)


def random_feeders(folder, rng):
    """Six feeders from two busbars, some without a breaker, with ties, a battery and tight ratings."""
    buses, lines = ["S0", "S1"], []
    for feeder in range(6):
        for node in range(6):
            parent = f"F{feeder}N{rng.integers(node)}" if node else f"S{feeder % 2}"
            kinds = ["none", "switch", "remote switch", "fuse"] if node else ["breaker"] * 9 + ["none"]
            buses.append(f"F{feeder}N{node}")
            lines.append(
                f"{parent},{buses[-1]},{rng.uniform(1, 3)},{rng.choice(['yes', 'no'])},"
                f"yes,{rng.choice(kinds)},9"
            )
    for _ in range(3):
        one, other = rng.choice(buses[2:], 2, replace=False)
        lines.append(f"{one},{other},1,yes,no,{rng.choice(['switch', 'remote switch'])},2")
    tables = {
        "net/buses": "name,kv\n" + "".join(f"{bus},33\n" for bus in buses),
        "net/lines": "from_bus,to_bus,length_km,overhead,closed,device,rating_mva\n" + "\n".join(lines),
        "net/loads": "bus,p_mw\n" + "".join(f"{bus},{rng.uniform(0.2, 1)}\n" for bus in buses[2:]),
        "net/sources": "bus\nS0\nS1\n",
        "net/batteries": f"bus,power_mw,energy_mwh,soc_percent\n{rng.choice(buses[2:])},1,2,100\n",
        "storms": "scenario,weight,asset,repair_h\ngale,1,line:0,1\n",
    }
    return write(folder, **tables)


@pytest.mark.parametrize("physics", ["connectivity", "linear"])
@pytest.mark.parametrize("seed", range(6))
def test_sharing_scenarios_equals_a_storm_for_each_line(tmp_path, seed, physics):
    """The storm simulator, given each line's fault as a scenario of its own, is the reference."""
    folder = random_feeders(tmp_path, np.random.default_rng(seed))
    overrides = {"restoration.physics": physics, "restoration.isolation": "zone" if seed % 3 else "element"}
    overrides |= {"restoration.switching_h": 0.5, "restoration.remote_switching_h": 0.2}
    assets = case_of(folder, overrides).grid.assets
    lines = np.flatnonzero(assets.length_km > 0)
    rows = [f"{at},1,{assets.id[line]},{4 if assets.overhead[line] else 2}" for at, line in enumerate(lines)]
    (folder / "storms.csv").write_text("scenario,weight,asset,repair_h\n" + "\n".join(rows))
    case = case_of(folder, overrides)
    storms = case.source.sample("report").batch(0, len(lines))
    each, year = case.simulator.run(storms, case.as_built), case.reliability.of(case.as_built)
    per_year = (assets.length_km * np.where(assets.overhead, 0.1, 0.2))[storms.asset]
    check(year, per_year @ each.load_interrupted, per_year @ each.load_outage_h)
    assert year.ens_mwh == pytest.approx(per_year @ each.load_ens_mwh)


def test_unrelated_feeders_share_a_scenario_and_tied_ones_do_not():
    regions = Regions(np.arange(3), np.array([0, 0, 1, 2, -1]), colour=np.array([0, 1, 0]))
    scenario = regions.scenarios(np.arange(5)).tolist()
    assert scenario[0] == scenario[3]
    assert len(set(scenario)) == 4


def test_small_batches_give_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(single_faults, "_LOADS_AT_ONCE", 12)
    case = case_of(write(tmp_path, "fuse", "switch", tie=True))
    check(case.reliability.of(case.as_built), FUSED, TIED_H)


def test_low_voltage_lines_are_left_out_with_a_note(tmp_path):
    write(tmp_path, "fuse", **{"net/transformers": "from_bus,to_bus,rating_mva\nA,X,1\n"})
    for name, more in (("buses", "X,0.4\nY,0.4\n"), ("lines", "Drop,X,Y,3,yes,yes,none\n")):
        path = tmp_path / "net" / f"{name}.csv"
        path.write_text(path.read_text() + more)
    case = case_of(tmp_path)
    year = case.reliability.of(case.as_built)
    check(year, FUSED, FUSED_H)
    assert "3.0 km of line has no ordinary faults" in year.notes[-1]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"reliability.fault_factor_by_option.vegitation": 0.5}, "no line has the option 'vegitation'"),
        ({"network.assets": "assets.csv"}, "faults_per_km_year must be a number, from 0 to 100"),
        ({"reliability.cable_repair_h": 0}, "reliability.cable_repair_h"),
    ],
)
def test_bad_rates_are_refused(tmp_path, overrides, message):
    write(tmp_path, assets="asset,faults_per_km_year\nM1,-1\n")
    with pytest.raises(api.InputError, match=message):
        api.evaluate(tmp_path, overrides=overrides)


def test_a_study_without_rates_is_told_so():
    case = open_case("ieee33-hurricane", {}, {})
    with pytest.raises(api.InputError, match=r"Add a \[reliability\] section"):
        case.reliability.of(case.as_built)
