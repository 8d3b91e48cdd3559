import pytest

CONDUCTORS = """New Wiredata.bare diam=14 radunits=mm gmrac=5 gmrunits=mm rac=0.27 runits=km
New CNData.core k=13 diastrand=0.064 gmrstrand=0.002 rstrand=2.8 epsr=2.3 inslayer=0.22 diains=1.06
~ diacable=1.29 rac=0.3 runits=km gmrac=0.2 gmrunits=in radunits=in diam=0.5
New Linespacing.pole nconds=1 nphases=1 x=[0] h=[9] units=m
New Linespacing.trench nconds=1 nphases=1 x=[0] h=[3] units=ft
New Linegeometry.ug_cn nconds=1 nphases=1 cond=1 wire=bare x=0 h=28 units=ft
New Linegeometry.oh nconds=1 nphases=1 cond=1 cncable=core x=0 h=-1 units=m
New Linecode.oh_cn nphases=1
New Linecode.xlpe_95 nphases=1
New Linecode.k7 nphases=1 linetype=ug
"""


@pytest.mark.parametrize(
    ("line", "kind", "evidence"),
    [
        ("x spacing=pole wires=[bare]", "ol", "height"),
        ("x spacing=pole cncables=[core]", "ol", "height"),
        ("x spacing=trench cncables=[core]", "cs", "cable data"),
        ("x geometry=ug_cn", "ol", "height"),
        ("x geometry=oh", "cs", "cable data"),
        ("x linecode=oh_cn", "ol", "name of their line code"),
        ("x linecode=xlpe_95", "cs", "name of their line code"),
        ("x linecode=xlpe_95 r1=0.2", "cs", "name of their line code"),
        ("x linecode=k7", "cs", "LineType"),
        ("ug_12", "cs", "own name"),
        ("plug", "", ""),
    ],
)
def test_construction_comes_from_conductors_and_then_names(feeder, line, kind, evidence):
    name, _, rest = line.partition(" ")
    net, notes = feeder(f"{CONDUCTORS}New Line.{name} bus1=mid.1 bus2=end.1 phases=1 {rest} len=1 units=km")
    assert (net["line"].type[1], evidence in notes) == (kind, True)


@pytest.mark.parametrize(
    ("text", "km", "note"),
    [
        ("length=3 units=mi r1=0.2", 4.828032, False),
        ("length=700 un=m\n~ rmatrix=[1|0 1|0 0 1]", 0.7, False),
        ("length=700 r1=0.001\nbatchedit line.^x units=m x1=0.001", 0.7, False),
        ("like=head bus1=mid bus2=end length=4", 4, False),
        ("length=4 linecode=dog", 4, True),
        ("length=10", 3.048, True),
    ],
)
def test_a_length_keeps_its_unit(feeder, text, km, note):
    net, notes = feeder(f"New Line.x bus1=mid bus2=end {text}")
    assert (net["line"].length_km[1], "without a unit" in notes) == (pytest.approx(km), note)


def single_phases(*nodes):
    return "".join(
        f"New Line.p{at} bus1=mid.{node} bus2=end.{node} phases=1 r1=0.5 r0=0.5 len=2 units=km norma=90\n"
        for at, node in enumerate(nodes)
    )


def test_phases_are_one_line_and_no_other_id_moves(feeder):
    net, _ = feeder(
        single_phases(1, 2, 3) + "New Fuse.f Line.p2 ratedcurrent=50\nNew Line.on bus1=end bus2=z"
    )
    assert net["line"].name.to_dict() == {0: "head", 1: "p0", 4: "on"}
    assert net["aliases"] == dict.fromkeys(("line:2", "line:3", "p1", "p2"), "line:1")
    assert net["line"].loc[1, ["length_km", "r_ohm_per_km", "max_i_ka"]].tolist() == pytest.approx(
        [2, 0.5, 0.09]
    )
    assert net["switch"][["element", "type"]].to_numpy().tolist() == [[1, "fuse"]]


def test_lines_on_the_same_phase_stay_two_circuits(feeder):
    assert len(feeder(single_phases(2, 2))[0]["line"]) == 3


@pytest.mark.parametrize(
    ("text", "closed", "kind"),
    [
        ("", True, "switch"),
        ("~ enabled=no", False, "switch"),
        ("Open Line.tie 2", False, "switch"),
        ("~ bus2=mid.5.6.7", False, "switch"),
        ("New SwtControl.c Line.tie 1 state=open", False, "remote"),
        ("New SwtControl.c Line.tie 1 action=open", False, "remote"),
        ("New Relay.c Line.tie 1 phasetrip=900 state=open", False, "relay"),
        ("New Recloser.c Line.tie 1 phasetrip=900 groundtrip=900", True, "recloser"),
        ("New Relay.c Line.tie 1 phasetrip=900\nDisable Line.tie", False, "relay"),
        ("New Fuse.c Line.tie 1 rated=900", True, "fuse"),
        ("New Linecode.breaker_11kv\nLine.tie.linecode=breaker_11kv", True, "breaker"),
    ],
)
def test_a_switch_has_its_state_and_type(feeder, text, closed, kind):
    net, _ = feeder(f"New Line.tie bus1=src bus2=mid switch=y\n{text}")
    assert (net["switch"].closed[0], net["switch"].type[0], net["warnings"]) == (closed, kind, [])


def test_a_row_of_disabled_lines_is_one_tie_after_the_other_ids(feeder):
    net, _ = feeder(
        "New Line.s1 bus1=src bus2=x switch=y enabled=n\n"
        "New Line.span bus1=x bus2=y length=2 units=km enabled=n\n"
        "New Line.s2 bus1=y bus2=end switch=y enabled=n\nNew Line.on bus1=mid bus2=end"
    )
    assert net["bus"].name.tolist() == ["src", "mid", "end"]
    assert net["line"].loc[2, ["name", "from_bus", "to_bus", "in_service"]].tolist() == ["span", 0, 2, False]


def test_a_switch_with_a_real_length_is_exposed_as_a_line(feeder):
    net, _ = feeder("New Line.x bus1=mid bus2=end switch=y linecode=dog length=2 units=km")
    assert (net["line"].length_km[1], net["aliases"], net["switch"].et[1]) == (2, {"switch:0": "line:1"}, "l")
