"""Public CYME and CIM files, against their published figures and the same feeder in OpenDSS."""

import pytest
from pytest import approx

from planner import api
from planner.network.reading import read_network
from tests.network.formats.tiny_exports import branch, ohm

IEEE_13 = "opendss/IEEETestCases/13Bus/IEEE13Nodeckt.dss"


@pytest.fixture
def public(shared, study_of):
    return lambda name: read_network(study_of({"network.source": str(shared / "data" / name)}))


@pytest.mark.parametrize(
    ("name", "load_mw", "length_m"),
    [
        ("cyme/4_node", 5.450, 1371.6),
        ("cyme/13_node", 3.466, 2499.3),
        ("cim100/IEEE13.xml", 3.471, 2499.3),
        ("cim100/IEEE13_Assets.xml", 3.466, 2499.3),
    ],
)
def test_public_exports_have_their_figures(public, name, load_mw, length_m):
    grid = public(name)
    assert grid.loads.p_mw.sum() == approx(load_mw)
    assert grid.assets.length_km.sum() * 1000 == approx(length_m, abs=0.1)


@pytest.mark.parametrize(("cim", "script"), [("IEEE13", "IEEE13_CDPSM"), ("IEEE13_Assets", "IEEE13_Assets")])
def test_cim_files_agree_with_the_scripts_that_they_were_made_from(public, cim, script):
    ours, theirs = public(f"cim100/{cim}.xml"), public(f"opendss/Test/{script}.dss")
    for at, asset in enumerate(theirs.branches.asset):
        name = theirs.assets.name[asset]
        own = branch(ours, own_name := "Reg" if name.startswith("reg1") else name)
        overhead = theirs.assets.overhead[asset]
        assert ours.assets.overhead[ours.branches.asset[own]] == overhead
        assert ours.branches.from_switch[own] == theirs.branches.from_switch[at]
        assert ours.branches.ratio[own] == approx(theirs.branches.ratio[at])
        assert ohm(ours, own_name) == approx(ohm(theirs, name), rel=0.02 if overhead else 0.15)
    assert ours.batteries.start_e_mwh == approx(theirs.batteries.start_e_mwh)


def test_each_fault_of_ieee_13_loses_the_same_load_in_three_formats(shared, tmp_path):
    """CYME has 632 to 671 as one section with the 0.2 MW along it, and the others have a bus 670 for that."""
    lost_mw = {"650_632": 3.466, "632_633": 0.4, "632_645": 0.4, "645_646": 0.23, "692_675": 0.843}
    lost_mw |= {"671_684": 0.298, "684_611": 0.17, "684_652": 0.128, "671_680": 0, "632_671": 2.666}
    cyme = {f"L{line}": mw for line, mw in lost_mw.items()}
    split = {line.replace("_", "").replace("632671", "632670"): mw for line, mw in lost_mw.items()}
    for name, lines in {"cyme/13_node": cyme, "cim100/IEEE13_Assets.xml": split, IEEE_13: split}.items():
        # Each fault lasts for another time, so that no two errors can cancel.
        rows = [f"{line},{line},0,{2**count}\n" for count, line in enumerate(lines)]
        (tmp_path / "faults.csv").write_text("scenario,asset,fails_at_h,repair_h\n" + "".join(rows))
        (tmp_path / "study.toml").write_text(
            f"[network]\nsource = '{shared / 'data' / name}'\n"
            "[hazard]\nkind = 'scenarios'\nfile = 'faults.csv'\n"
            "[restoration]\nmobilisation_h = 0\nisolation = 'element'\n"
        )
        expected = sum(mw * 2**count for count, mw in enumerate(lines.values())) / len(lines)
        assert api.evaluate(tmp_path, workers=1).ens_mwh.mean.value == approx(expected)


def test_ieee_13_has_the_same_storm_risk_in_three_formats(shared, tmp_path):
    """The two cables that only the CIM file knows of are put overhead, as the other files have them."""
    risks = []
    for count, name in enumerate((IEEE_13, "cim100/IEEE13_Assets.xml", "cyme/13_node")):
        study, assets = (
            api.init(shared / "data" / name, tmp_path / str(count)),
            tmp_path / f"{count}/assets.csv",
        )
        assets.write_text(assets.read_text(encoding="utf-8").replace(",no,", ",yes,"), encoding="utf-8")
        risks.append(api.evaluate(study, scenarios=4000, workers=1).ens_mwh.cvar)
    opendss, cim, cyme = risks
    assert cim.value == approx(opendss.value, rel=1e-3)
    assert cyme.low < opendss.high and opendss.low < cyme.high
