import random
from math import sqrt

import numpy as np
import pytest
from pytest import approx

from planner.errors import InputError
from planner.network.grid import BREAKER, FUSE, RECLOSER, REMOTE_SWITCH, SWITCH
from planner.network.lookup import AssetIndex
from planner.network.supply import fed_buses
from tests.network.formats.tiny_exports import EXPORT, LOADS, NETWORK, branch, bus_names, ohm, warned

MILL = "STUB,Mill,1,0,2020,1,0,ABC,300,100,0,1"
OPEN_TIE = "TIE,L,DEFAULT,NO,NONE,1,0"


@pytest.fixture
def cyme(tmp_path, read):
    """Reads the export after replacing texts in it, given as old, new, old, new."""

    def of(*edits, more="", files=EXPORT, source="net", encoding="utf-8"):
        (tmp_path / "net").mkdir(exist_ok=True)
        assert all(any(old in text for text in files.values()) for old in edits[::2])
        for name, text in files.items():
            for old, new in zip(edits[::2], edits[1::2], strict=True):
                text = text.replace(old, new)
            (tmp_path / "net" / name).write_bytes((text + more * (name == "red.txt")).encode(encoding))
        return read(source)

    return of


def test_two_feeders_with_a_tie(cyme):
    grid = cyme()
    branches, assets, loads = grid.branches, grid.assets, grid.loads
    assert grid.warnings == ()
    assert (assets.length_km.sum(), assets.length_km @ assets.overhead) == approx((3.0, 2.6))
    assert (loads.p_mw, loads.q_mvar) == (approx([0.3, 0.06, 0.09]), approx([0.1, 0.015, 0.03]))
    assert loads.customers.tolist() == [1, 6, 30]
    assert np.flatnonzero(~branches.closed).tolist() == [branch(grid, "NO")]
    devices = [branches.from_switch[branch(grid, name)] for name in ("CB", "F", "NO")]
    assert devices == [BREAKER, FUSE, REMOTE_SWITCH]
    assert bus_names(grid, grid.sources.bus) == ["N0", "S0"] and fed_buses(grid).all()
    assert (grid.sources.max_p_mw.tolist(), grid.sources.vm_pu) == ([20, np.inf], approx([1.03, 1], abs=1e-4))


def test_a_load_is_inside_its_sections_switches_and_at_the_far_end_of_its_line(cyme):
    grid = cyme()
    assert bus_names(grid, grid.loads.bus) == ["LV", "TIE/1", "S1"]
    assert AssetIndex(grid).find("END") == grid.buses.asset[grid.loads.bus[0]]
    for location, bus in (("1", "SPUR/1"), ("2", "Mühle")):
        grid = cyme("STUB,Mill,SPOT,0", f"STUB,Mill,SPOT,{location}", "STUB,Mill", "SPUR,Mill")
        assert bus_names(grid, grid.loads.bus[:1]) == [bus]


def test_a_spot_load_and_a_distributed_load_may_share_a_number(cyme):
    loads = """[CUSTOMER LOADS]
FORMAT_CUSTOMERLOADS=SectionID,DeviceNumber,LoadType,Year,ValueType,Value1
TRUNK,TRUNK,SPOT,2010,0,100
TRUNK,TRUNK,DISTRIBUTED,2020,0,50
"""
    grid = cyme(files=EXPORT | {"loads.txt": loads})
    assert (grid.loads.p_mw.tolist(), grid.loads.customers.tolist()) == ([0.1, 0.05], [1, 1])
    assert warned(grid, "counts no customers")


def test_impedances_ratings_and_voltages(cyme):
    grid = cyme()
    assert ohm(grid, "TRUNK") == approx(0.2 + 0.4j)
    assert ohm(grid, "SPUR") == approx(0.4 * (0.3 + 0.1j) / 2)
    assert ohm(grid, "BACK") == approx(0.5 * 3 * (0.3 + 0.7j))
    assert ohm(grid, "T") == approx((0.04 + 0.03j) * 0.48**2 / 0.5)
    ratings = [grid.branches.rating_mva[branch(grid, name)] for name in ("TRUNK", "SPUR", "BACK", "T")]
    assert ratings == approx([sqrt(3) * 12.47 * 0.3, sqrt(3) * 12.47 * 0.4, 12.47 / sqrt(3) * 0.3, 0.5])


def test_wires_on_a_spacing_have_the_published_impedance(cyme):
    """Configuration 601 of the IEEE test feeders, in feet, inches and miles."""
    more = """[OVERHEAD BYPHASE SETTING]
FORMAT_OVERHEADBYPHASESETTING=SectionID,CondID_A,CondID_B,CondID_C,CondID_N1,SpacingID,Length
TRUNK,556,556,556,4/0,500,5280
[CONDUCTOR]
FORMAT_CONDUCTOR=ID,GMR,R25,Amps
556,0.3756,0.1859,730
4/0,0.09768,0.592,340
[SPACING TABLE FOR LINE]
FORMAT_SPACINGTABLEFORLINE=ID,PosOfCond1_X,PosOfCond1_Y,PosOfCond2_X,PosOfCond2_Y,PosOfCond3_X,PosOfCond3_Y,\
PosOfNeutralCond_X,PosOfNeutralCond_Y
500,2.5,28,0,28,7,28,4,24
"""
    grid = cyme("TRUNK,TRUNK,ACSR,1000,0", "", "[SI]", "[IMPERIAL]", more=more)
    own = (0.3465 + 0.3375 + 0.3414) + 1j * (1.0179 + 1.0478 + 1.0348)
    mutual = (0.1560 + 0.1580 + 0.1535) + 1j * (0.5017 + 0.4236 + 0.3849)
    assert ohm(grid, "TRUNK") == approx((own - mutual) / 3, rel=1e-3)
    assert grid.assets.length_km.sum() == approx(7280 * 0.0003048)
    assert ohm(grid, "TIE") == approx((0.2 + 0.4j) * 1100 / 5280)


def test_an_overhead_line_with_the_capacitance_of_a_cable_is_a_warning(cyme):
    grid = cyme("X0,Amps\nACSR,0.2,0.5,0.4,1.3,300", "X0,B1\nACSR,0.2,0.5,0.4,1.3,60")
    assert warned(grid, "capacitance of a cable", "TRUNK")


def test_bends_and_busbars_are_placed(cyme):
    grid = cyme()
    origin = grid.buses.x_km[0], grid.buses.y_km[0]
    assert (grid.routes.x_km - origin[0], grid.routes.y_km - origin[1]) == (
        approx([0.3, 0.6]),
        approx([0.2, 0.1]),
    )
    assert grid.buses.x_km[grid.loads.bus[0]] - origin[0] == approx(0.9)


@pytest.mark.parametrize(
    ("values", "kva"),
    [
        ("1,ABC,500,80", 400 + 300j),
        ("2,ABC,400,80", 400 + 300j),
        ("2,ABC,400,-80", 400 - 300j),
        ("KVA_PF,ABC,500,0.8", 400 + 300j),
        ("3,ABC,100,100", sqrt(3) * 48),
        ("3,B,100,60", 48 / sqrt(3) * (0.6 + 0.8j)),
    ],
)
def test_each_type_of_load_value(cyme, values, kva):
    loads = cyme("0,ABC,300,100", values).loads
    assert 1000 * complex(loads.p_mw[0], loads.q_mvar[0]) == approx(kva)


@pytest.mark.parametrize(
    ("row", "mw", "warning"),
    [
        ("STUB,Mill,1,0,2020,2,0,ABC,700,0,0,1", 0.3, "load model DEFAULT is read"),
        ("STUB,Mill,1,0,2024,1,0,ABC,700,0,0,1", 0.7, "several years"),
        ("STUB,Mill,9,0,2024,1,0,ABC,700,0,0,1", 1.0, None),
        ("STUB,Mill,9,1,2020,1,0,ABC,700,0,0,1", 0.3, None),
        ("GONE,Shop,9,0,2020,1,0,ABC,700,0,0,1", 0.3, "no such sections: GONE"),
        ("STUB,Shop,9,0,2020,1,0,ABC,0,0,50,1", 0.3, "no demand"),
    ],
)
def test_load_models_years_and_customers_are_not_simply_added(cyme, row, mw, warning):
    grid = cyme(MILL, f"{MILL}\n{row}")
    assert grid.loads.p_mw.sum() == approx(mw + 0.15)
    assert warned(grid, warning) if warning else not grid.warnings


@pytest.mark.parametrize(
    ("state", "closed", "warning"),
    [
        ("0,0,0", False, None),
        (",0,1", False, None),
        ("ABC,0,1", True, "NStatus"),
        ("AB,0,0", True, "only some"),
    ],
)
def test_open_points(cyme, state, closed, warning):
    grid = cyme("NO,NONE,1,0", f"NO,{state}")
    at = branch(grid, "NO")
    assert (grid.branches.closed[at], grid.branches.from_switch[at]) == (closed, SWITCH)
    assert warned(grid, warning) and warned(grid, "join two sources") if closed else not grid.warnings


def test_the_short_layout_of_older_versions(cyme):
    more = """[LINE CONFIGURATION]
FORMAT_LINECONFIGURATION=SectionID,LineCableID,Length,Overhead
TIE,XLPE,1100,0
[SECTIONALIZER SETTING]
FORMAT_SECTIONALIZERSETTING=SectionID,EqID,EqNumber,Location,Status
TIE,X,NO,L,0
"""
    grid = cyme("TIE,TIE,ACSR,1100,0", "", OPEN_TIE, "", more=more)
    at = branch(grid, "NO")
    assert (grid.branches.closed[at], grid.branches.from_switch[at]) == (False, RECLOSER)
    assert grid.assets.length_km @ grid.assets.overhead == approx(1.5)
    assert warned(grid, "Status of 0") and warned(grid, "Sectionalisers")


def test_a_feeder_is_fed_by_its_substation_where_that_is_exported(cyme):
    more = """[SECTION]
FORMAT_SECTION=SectionID,FromNodeID,ToNodeID,Phase
SUBSTATION=YARD,
BANK,HV,S0,ABC
[SOURCE EQUIVALENT]
FORMAT_SOURCEEQUIVALENT=NodeID,Voltage
HV,69
[THREE WINDING TRANSFORMER SETTING]
FORMAT_THREEWINDINGTRANSFORMERSETTING=SectionID,Location,EqID,DeviceNumber,TertiaryNodeID
BANK,1,BIG,Bank,AUX
[THREE WINDING TRANSFORMER]
FORMAT_THREEWINDINGTRANSFORMER=ID,PrimaryRatedCapacity,PrimaryVoltage,SecondaryRatedCapacity,SecondaryVoltage,\
TertiaryRatedCapacity,TertiaryVoltage
BIG,9000,69,8000,12.47,1000,4.16
"""
    grid = cyme(more=more)
    assert bus_names(grid, grid.sources.bus) == ["N0", "HV"] and fed_buses(grid).all()
    at = [branch(grid, "Bank"), branch(grid, "Bank winding 3")]
    assert grid.buses.vn_kv[grid.branches.to_bus[at]].tolist() == [12.47, 4.16]
    assert grid.branches.rating_mva[at].tolist() == [8, 1]


def test_feeders_that_share_a_head_node_have_one_source(cyme):
    grid = cyme("BACK,S1,S0", "BACK,S1,N0", "SUB,North,N0,NORTH,7.4155,7.4155,7.4155", "")
    assert bus_names(grid, grid.sources.bus) == ["N0"] and fed_buses(grid).all()


def test_regulators_banks_and_transformers_drawn_backwards(cyme):
    more = """[REGULATOR SETTING]
FORMAT_REGULATORSETTING=SectionID,Location,EqID,DeviceNumber,TapA,TapB,TapC
TRUNK,L,DEFAULT,Reg,6,8,10
[TRANSFORMER BYPHASE SETTING]
FORMAT_TRANSFORMERBYPHASESETTING=SectionID,DeviceNumber,PhaseTransformerID1,PhaseTransformerID2,PhaseTransformerID3
STEP,T,T500,,T500
"""
    grid = cyme("STEP,M,T500,T,Mühle", "", "STEP,Mühle,LV", "STEP,LV,Mühle", more=more)
    assert grid.branches.ratio[[branch(grid, "Reg"), branch(grid, "T")]] == approx([1 / 1.05, 1])
    assert (grid.branches.rating_mva[branch(grid, "T")], grid.buses.vn_kv[grid.loads.bus[0]]) == (1, 0.48)


def test_generation_storage_and_capacitors(cyme):
    more = """[PHOTOVOLTAIC SETTINGS]
FORMAT_PHOTOVOLTAICSETTING=SectionID,DeviceNumber
STUB,Roof
STUB,Shed
[DGGENERATIONMODEL]
FORMAT_DGGENERATIONMODEL=DeviceNumber,LoadModelName,ActiveGeneration
Roof,DEFAULT,80
Roof,NIGHT,0
[BESS SETTINGS]
FORMAT_BESSSETTING=SectionID,DeviceNumber,EquipmentID,MinimumSOC,InitialSOC
STUB,Store,B,10,50
[BESS]
FORMAT_BESS=ID,RatedStorageEnergy,MaxChargingPower,MaxDischargingPower
B,400,50,100
[SHUNT CAPACITOR SETTING]
FORMAT_SHUNTCAPACITORSETTING=SectionID,DeviceNumber,FixedKVARA,FixedKVARB,SwitchedKVARC,CurrentClosedPhase
TRUNK,Cap,100,100,50,NONE
[INDUCTION MOTOR SETTING]
FORMAT_INDUCTIONMOTORSETTING=SectionID,DeviceNumber
STUB,Pump
"""
    grid = cyme(more=more)
    store = grid.batteries
    assert (grid.assets.kind[grid.sources.asset[-1]], grid.sources.max_p_mw[-1]) == ("pv", 0.08)
    assert [*store.start_e_mwh, *store.min_e_mwh, *store.charge_mw, *store.discharge_mw] == approx(
        [0.2, 0.04, 0.05, 0.1]
    )
    assert grid.shunts.q_mvar == approx([0.2])
    assert warned(grid, "left out", "Shed") and warned(grid, "[INDUCTION MOTOR SETTING] is not read", "Pump")


@pytest.mark.parametrize(
    ("edits", "encoding"),
    [
        (("\n", "\r\n"), "utf-16"),
        ((), "cp1252"),
        (("\n", ",,\n"), "utf-8-sig"),
        ((",", ";", ".", ","), "utf-8"),
        (("TRUNK,TRUNK,ACSR", '"TRUNK", TRUNK,"ACSR"'), "utf-8"),
    ],
)
def test_files_saved_again_give_the_same_network(cyme, edits, encoding):
    clean, grid = cyme(), cyme(*edits, encoding=encoding)
    assert (grid.assets.name, grid.warnings) == (clean.assets.name, ())
    assert (grid.loads.p_mw.tolist(), grid.branches.r_pu.tolist()) == (
        clean.loads.p_mw.tolist(),
        clean.branches.r_pu.tolist(),
    )


def test_any_one_file_stands_for_its_export(cyme):
    for name in EXPORT:
        assert cyme(source=f"net/{name}").loads.p_mw.sum() == approx(0.45)
    assert cyme(files=EXPORT | {"copy.txt": LOADS, "red.bak": NETWORK}).loads.p_mw.sum() == approx(0.45)
    files = EXPORT | {"copy.txt": LOADS.replace("300", "500")}
    with pytest.raises(InputError, match=r"loads.txt, line 9: Mill has another load in copy.txt"):
        cyme(files=files)
    assert cyme(files=files, source="net/copy.txt").loads.p_mw.sum() == approx(0.65)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ACSR,1000,0", "ACSR,long,0", "red.txt, line 32: Length is 'long'"),
        ("ACSR,1000,0", "ACSR,1000,5,1", "more values than"),
        ("ACSR,1000,0", "ACSR,-1,0", "Length is negative"),
        ("T500,2", "T5,2", "type 'T500' is in no .TRANSFORMER. table"),
        ("1,0,ABC,300", "1,7,ABC,300", "ValueType is '7'"),
        ("NO,NONE", "NO,maybe", "ClosedPhase is 'MAYBE'"),
        ("[SECTION]", "[OTHER]", "no CYME network file"),
        ("S0,12.47", "S0,", "source at S0 has no voltage"),
    ],
)
def test_bad_exports_are_refused(cyme, old, new, message):
    with pytest.raises(InputError, match=message):
        cyme(old, new)


def test_what_an_export_leaves_unsaid_is_a_warning(cyme):
    grid = cyme("[SI]", "", "STEP,M,T500,T,Mühle", "", files={"red.txt": NETWORK})
    assert warned(grid, "metres") and warned(grid, "load file") and warned(grid, "solid connections: STEP")


def test_mutated_exports_give_a_network_or_a_clear_error(cyme):
    rng, refused = random.Random(0), 0
    for _ in range(25):
        name, text = rng.choice(list(EXPORT.items()))
        at = rng.randrange(len(text))
        try:
            cyme(
                files=EXPORT | {name: text[:at] + rng.choice(["", ",", "-", "\n", "[", "0"]) + text[at + 3 :]}
            )
        except InputError:
            refused += 1
    assert 0 < refused < 25


def test_in_the_short_layout_a_load_at_location_1_is_beyond_its_line(cyme):
    more = "[LINE CONFIGURATION]\nFORMAT_LINECONFIGURATION=SectionID,LineCableID,Length\nTIE,XLPE,1100\n"
    edits = ("TIE,TIE,ACSR,1100,0", "", "STUB,Mill,SPOT,0", "STUB,Mill,SPOT,1", "STUB,Mill", "SPUR,Mill")
    grid = cyme(*edits, more=more)
    assert bus_names(grid, grid.loads.bus[:1]) == ["Mühle"] and warned(grid, "Location 1", "Mill")


def test_a_unit_does_not_take_the_output_of_another_type_with_its_number(cyme):
    more = """[SYNCHRONOUS GENERATOR SETTING]
FORMAT_SYNCHRONOUSGENERATORSETTING=SectionID,DeviceNumber,ActiveGeneration
STUB,1,2000
[DGGENERATIONMODEL]
FORMAT_DGGENERATIONMODEL=DeviceNumber,DeviceType,ActiveGeneration
1,37,2000
1,45,5
"""
    grid = cyme(more=more)
    assert grid.sources.max_p_mw[-1] == 2 and warned(grid, "several types")


def test_a_thousands_comma_is_refused_although_its_row_ends_in_empty_cells(cyme):
    with pytest.raises(InputError, match="stray comma"):
        cyme("TRUNK,TRUNK,ACSR,1000,0", "TRUNK,TRUNK,ACSR,1,000,")


def test_a_load_that_exports_keeps_its_customers(cyme):
    assert cyme("ABC,300,100", "ABC,-300,100").loads.customers.sum() == 37
