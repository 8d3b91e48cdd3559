import pytest

from planner import api
from planner.network.reading import read_network

IEEE = "opendss/IEEETestCases"
LOAD_MW = {
    f"{IEEE}/13Bus/IEEE13Nodeckt.dss": 3.466,
    f"{IEEE}/34Bus/ieee34Mod1.dss": 1.769,
    f"{IEEE}/34Bus/ieee34Mod2.dss": None,
    f"{IEEE}/37Bus/ieee37.dss": 2.457,
    f"{IEEE}/123Bus/IEEE123Master.dss": 3.490,
    f"{IEEE}/123Bus/IEEE123Switches.dss": 3.490,
    f"{IEEE}/8500-Node/Master.dss": 10.7732,
    "opendss/EPRITestCircuits/ckt5/Master_ckt5.dss": 7.1329,
    "matpower/case33bw.m": 3.715,
    "matpower/case69.m": 3.8021,
    "matpower/case24_ieee_rts.m": 2850,
    "matpower/case533mt_hi.m": None,
    "matpower/case_RTS_GMLC.m": 8550,
    "pandapower/grid2op_educ_case14_storage.json": 259,
    "pandapower/grid2op_old_pp2.0.1_case14.json": 259,
    "pandapower/pgmio_v3.2.0_net.json": 2.5,
}


@pytest.mark.parametrize(("name", "load_mw"), LOAD_MW.items())
def test_public_networks_go_through_init_check_and_evaluate(shared, tmp_path, name, load_mw):
    study = api.init(shared / "data" / name, tmp_path)
    assert load_mw is None or api.check(study).load_mw == pytest.approx(load_mw, abs=6e-5)
    assert api.evaluate(study, scenarios=20).ens_mwh.cvar.value >= 0


def test_ieee_123_has_its_ties_and_the_voltages_of_opendss(shared, tmp_path):
    study = api.init(shared / "data" / IEEE / "123Bus/IEEE123Master.dss", tmp_path / "s")
    found = api.check(study, overrides={"restoration.physics": "linear", "restoration.ties": True})
    assert (found.ties, found.warnings) == (2, ())


@pytest.mark.parametrize(
    ("name", "load_mw", "customers", "overhead_km"),
    [
        ("IEEETestCases/ieee9500dss/ieee9500_base.dss", 12.3024, None, 188),
        ("EPRITestCircuits/ckt24/master_ckt24.dss", 50.9417, None, None),
        ("EPRITestCircuits/K1/Master_NoPV.dss", 12.4548, 571, None),
        ("Test/IEEE13_Assets.dss", 3.466, None, None),
        ("Test/IEEE13_LineAndCableSpacing.dss", 3.466, None, None),
        ("Test/IEEE13_CDPSM.dss", 3.471, None, None),
    ],
)
def test_public_feeders_have_their_figures(shared, study_of, name, load_mw, customers, overhead_km):
    grid = read_network(study_of({"network.source": str(shared / "data/opendss" / name)}))
    assert grid.loads.p_mw.sum() == pytest.approx(load_mw, abs=6e-5)
    assert not any("no path" in text for text in (*grid.notes, *grid.warnings))
    assert customers in (None, grid.loads.customers.sum())
    primary = grid.branches.asset[grid.buses.vn_kv[grid.branches.from_bus] > 1]
    assert overhead_km in (None, round(grid.assets.length_km[primary] @ grid.assets.overhead[primary]))
