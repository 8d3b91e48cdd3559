import re
import uuid
from math import sqrt

import pytest
from pytest import approx

from planner.errors import InputError
from planner.network.grid import FUSE, RECLOSER, REMOTE_SWITCH
from planner.network.supply import fed_buses
from tests.network.formats.tiny_exports import FEEDER, branch, bus_names, equipment, ohm, rdf, thing, warned


@pytest.fixture
def cim(read):
    return lambda *more, feeder=FEEDER: read("feeder.xml", rdf(feeder, *more))


def located(name, system, *points):
    at = (
        thing(
            "PositionPoint", f"{name}p{n}", Location=f"#{name}at", sequenceNumber=n, xPosition=x, yPosition=y
        )
        for n, (x, y) in enumerate(points, 1)
    )
    place = thing("Location", f"{name}at", PowerSystemResources=f"#{name}", CoordinateSystem="#crs")
    return thing("CoordinateSystem", "crs", crsUrn=system) + place + "".join(at)


def test_a_feeder(cim):
    grid = cim()
    branches, assets, loads = grid.branches, grid.assets, grid.loads
    assert grid.warnings == ()
    assert (assets.length_km.sum(), assets.length_km @ assets.overhead) == approx((1.4, 1.0))
    assert [*loads.p_mw, *loads.q_mvar, *loads.customers] == approx([0.3, 0.1, 7])
    assert (branches.from_switch[branch(grid, "rec")], branches.closed[branch(grid, "tie")]) == (
        RECLOSER,
        False,
    )
    assert (ohm(grid, "trunk"), ohm(grid, "spur")) == approx((0.2 + 0.4j, 0.12 + 0.04j))
    assert branches.rating_mva[branch(grid, "trunk")] == approx(sqrt(3) * 12.47 * 0.3)
    assert grid.sources.vm_pu == approx([1.03])


def _as_uuids(text):
    def of(match):
        key = uuid.uuid5(uuid.NAMESPACE_OID, match[2])
        return f'rdf:about="urn:uuid:{key}"' if match[1] == "ID" else f'rdf:resource="#_{str(key).upper()}"'

    return re.sub(r'rdf:(ID|resource)="#?(\w+)"', of, text)


def _nested(text):
    """The load holds its terminal, which no longer refers to it."""
    terminal = re.search(r'<cim:Terminal rdf:ID="mill1">.*?</cim:Terminal>', text, re.DOTALL)[0]
    inner = re.sub("<cim:Terminal.ConductingEquipment [^>]*>", "", terminal)
    held = (
        f"<cim:ConductingEquipment.Terminals>{inner}</cim:ConductingEquipment.Terminals></cim:EnergyConsumer>"
    )
    return text.replace(terminal, "").replace("</cim:EnergyConsumer>", held)


@pytest.mark.parametrize(
    ("rewrite", "encoding"),
    [
        (_as_uuids, "utf-8-sig"),
        (_nested, "utf-8"),
        (
            lambda text: (
                text.replace("CIM100", "2012/CIM-schema-cim17").replace("cim:", "c:").replace(":cim", ":c")
            ),
            "utf-8",
        ),
        (lambda text: text.replace("ConnectivityNode", "TopologicalNode"), "utf-16"),
        (lambda text: text.replace("utf-8", "ISO-8859-1"), "latin-1"),
    ],
)
def test_other_ways_of_writing_give_the_same_network(cim, read, tmp_path, rewrite, encoding):
    clean = cim()
    (tmp_path / "net").mkdir()
    (tmp_path / "net/other.xml").write_bytes(rewrite(rdf(FEEDER)).encode(encoding))
    grid = read("net")
    assert (grid.assets.name, grid.warnings) == (clean.assets.name, ())
    assert (bus_names(grid, grid.loads.bus), ohm(grid, "trunk")) == (["Mühle"], ohm(clean, "trunk"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("entity", ['"expanded"', 'SYSTEM "beside.txt"'])
def test_entities_are_never_expanded_or_fetched(read, tmp_path, encoding, entity):
    (tmp_path / "beside.txt").write_text("expanded")
    doctype = f"<!-- {'-x' * 40_000} --><!DOCTYPE rdf:RDF [<!ENTITY e {entity}>]><rdf:RDF"
    text = rdf(FEEDER).replace("<rdf:RDF", doctype).replace(">mill<", ">&e;<")
    (tmp_path / "feeder.xml").write_bytes(text.encode(encoding))
    with pytest.raises(InputError, match="has a DOCTYPE"):
        read("feeder.xml")


def test_a_second_feeder_is_fed_at_its_head(cim):
    grid = cim(
        equipment("ACLineSegment", "back", "f e", length=500, BaseVoltage="#mv"),
        thing("Feeder", "south", NormalHeadTerminal="#back1"),
        thing("Feeder", "north", NormalHeadTerminal="#trunk1"),
        thing("Command", "scada", PowerSystemResource="#tie"),
    )
    assert bus_names(grid, grid.sources.bus) == ["a", "f"] and fed_buses(grid).all()
    assert grid.branches.from_switch[branch(grid, "tie")] == REMOTE_SWITCH
    assert warned(grid, "fed at its head: south") and warned(grid, "Taken as overhead", "back")


def test_devices_and_lines_by_phase_are_one(cim):
    parts = [thing("PerLengthPhaseImpedance", "one_ug", conductorCount=1)]
    parts.append(
        thing("PhaseImpedanceData", "z", PhaseImpedance="#one_ug", row=1, column=1, r=0.001, x=0.002)
    )
    for phase in "AB":
        parts += [
            equipment("Fuse", f"F{phase}", "c g", normalOpen="false"),
            thing("SwitchPhase", f"f{phase}", Switch=f"#F{phase}", phaseSide1=f"#SinglePhaseKind.{phase}"),
            equipment("ACLineSegment", f"L{phase}", "g h", length=100, PerLengthImpedance="#one_ug"),
            thing(
                "ACLineSegmentPhase",
                f"l{phase}",
                ACLineSegment=f"#L{phase}",
                phase=f"#SinglePhaseKind.{phase}",
            ),
        ]
    grid = cim(*parts)
    assert (grid.assets.length_km.sum(), grid.assets.length_km @ grid.assets.overhead) == approx((1.5, 1.0))
    assert (grid.branches.from_switch == FUSE).sum() == 1 and not warned(grid, "loop")
    assert ohm(grid, "LA") == approx(1.5 * (0.1 + 0.2j))


def test_transformers_by_ends_and_by_tanks(cim):
    parts = [
        equipment("PowerTransformer", "T", "c lv"),
        thing("PowerTransformerEnd", "T_1", PowerTransformer="#T", endNumber=1, ratedU=12470, ratedS=5e5),
        thing("PowerTransformerEnd", "T_2", PowerTransformer="#T", endNumber=2, ratedU=480, ratedS=5e5),
        thing("TransformerMeshImpedance", "m", FromTransformerEnd="#T_1", ToTransformerEnd="#T_2", r=3, x=12),
        equipment("PowerTransformer", "Reg", "c boosted"),
        thing("TransformerTankInfo", "type"),
        thing("ShortCircuitTest", "test", EnergisedEnd="#w1", GroundedEnds="#w2", leakageImpedance=0.5),
    ]
    for end in (1, 2):
        rated = {"endNumber": end, "ratedU": 7200, "ratedS": 1e6, "r": 0.15}
        parts.append(thing("TransformerEndInfo", f"w{end}", TransformerTankInfo="#type", **rated))
    for phase, step in zip("ABC", (6, 8, 10), strict=True):
        parts.append(thing("TransformerTank", phase, PowerTransformer="#Reg", AssetDatasheet="#type"))
        parts.append(
            thing(
                "RatioTapChanger",
                f"tap{phase}",
                TransformerEnd=f"#{phase}2",
                step=step,
                stepVoltageIncrement=0.625,
            )
        )
        for end in (1, 2):
            on = {"TransformerTank": f"#{phase}", "Terminal": f"#Reg{end}", "phases": f"#PhaseCode.{phase}N"}
            parts.append(thing("TransformerTankEnd", f"{phase}{end}", endNumber=end, **on))
    grid = cim(*parts)
    at, branches = [branch(grid, "T"), branch(grid, "Reg")], grid.branches
    assert grid.buses.vn_kv[branches.to_bus[at]] == approx([0.48, 12.47], rel=1e-4)
    assert (branches.rating_mva[at], branches.ratio[at]) == (
        approx([0.5, 3]),
        approx([1, 1 / 1.05], rel=1e-4),
    )
    assert ohm(grid, "T") == approx((3 + 12j) * (0.48 / 12.47) ** 2)
    assert ohm(grid, "Reg") == approx((0.3 + 0.4j) * 1.05**2, rel=1e-3)


def test_generation_storage_and_what_is_not_read(cim):
    grid = cim(
        thing("PhotovoltaicUnit", "roof", maxP=90e3),
        equipment("PowerElectronicsConnection", "pv", "c", PowerElectronicsUnit="#roof", ratedS=80e3),
        thing("BatteryUnit", "store", PowerElectronicsConnection="#inv", maxP=1e5, ratedE=4e5, storedE=1e5),
        equipment("PowerElectronicsConnection", "inv", "c"),
        equipment("SynchronousMachine", "diesel", "c", p=-5e5),
        equipment("ConformLoad", "shop", "c"),
        thing("EnergyConsumerPhase", "shopA", EnergyConsumer="#shop", pfixed=2e4),
        equipment("EnergyConsumer", "closed", "c", p=9e5, inService="false"),
        equipment("EnergyConsumer", "adrift", "", p=9e5),
        equipment("EquivalentInjection", "rest", "c", p=9e5),
    )
    assert (grid.sources.max_p_mw[1:], grid.loads.p_mw) == (approx([0.5, 0.08]), approx([0.3, 0.02]))
    assert [*grid.batteries.start_e_mwh, *grid.batteries.discharge_mw] == approx([0.1, 0.1])
    assert warned(grid, "EquivalentInjection is not read", "rest") and warned(grid, "terminal", "adrift")


def test_two_objects_with_one_id_are_a_warning(cim):
    assert warned(cim(thing("Fuse", "mill")), "Several objects", "mill")
    assert warned(cim(thing("EnergyConsumer", "mill").replace(">mill<", ">shop<")), "Several objects", "mill")


def test_points_in_a_stated_system_become_degrees(cim):
    """UTM zone 17 has 81 degrees west at 500 km east, and the equator at 0."""
    system = "urn:ogc:def:crs:EPSG::32617"
    trunk = located("trunk", system, (500_000, 1000), (500_100, 500), (500_000, 0))  # drawn from its far end
    spur = located("spur", system, (500_000, 1000), (500_400, 1000))
    grid = cim(
        trunk, spur, feeder=FEEDER.replace("<cim:ACLineSegment.length>400</cim:ACLineSegment.length>", "")
    )
    start = grid.branches.from_bus[branch(grid, "trunk")]
    assert (grid.buses.lon[start], grid.buses.lat[start]) == approx((-81, 0), abs=1e-7)
    assert (grid.coordinates, len(grid.routes.asset)) == ("geographic", 1)
    assert grid.assets.length_km.sum() == approx(1.4, abs=1e-3) and warned(grid, "no length", "spur")


@pytest.mark.parametrize(
    ("system", "points", "geographic", "warning"),
    [
        ("EPSG:4326", [(45, -120), (45.009, -120)], True, "latitude"),
        ("EPSG:4326", [(10, 45), (10, 46)], True, "Check their unit"),
        ("EPSG:4326", [(300, 400), (300, 500)], False, "do not fit"),
        ("OpenDSSLocalBusCoordinates", [(300, 400), (300, 500)], False, None),
    ],
)
def test_doubtful_points(cim, system, points, geographic, warning):
    grid = cim(located("trunk", system, *points))
    assert (grid.coordinates == "geographic") == geographic
    assert warned(grid, warning) if warning else not grid.warnings


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (">1000<", ">far<", r"feeder.xml, line \d+, ACLineSegment trunk: length is 'far'"),
        (">true<", ">ajar<", "normalOpen is 'ajar'"),
        (">12470<", ">12.47<", "kilovolts"),
        ("EnergySource", "Junction", "no source"),
        ("</rdf:RDF>", "", "is not valid XML"),
        ("rdf:RDF", "rdf:Other", "not CIM's RDF"),
        (">mill<", ">&e;<", "undefined entity"),
    ],
)
def test_bad_files_are_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read("feeder.xml", rdf(FEEDER).replace(old, new))


def test_lengths_in_kilometres_loads_in_kilowatts_and_a_missing_length_are_warnings(cim):
    grid = cim(feeder=FEEDER.replace(">1000<", ">1<").replace(">400<", ">0.4<").replace(">300000<", ">300<"))
    assert warned(grid, "average under 4 m") and warned(grid, "only 0.3 kW")
    assert warned(cim(equipment("ACLineSegment", "stub", "c e")), "have no length", "stub")


def test_a_source_of_no_voltage_is_refused(cim):
    feeder = FEEDER.replace(">12470<", ">0<").replace("voltageMagnitude", "nominalVoltage")
    with pytest.raises(InputError, match="voltage"):
        cim(feeder=feeder.replace(">12844.1<", ">0<"))
