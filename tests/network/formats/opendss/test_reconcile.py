import pytest

SPUR = "New Line.spur bus1=mid.1 bus2=end.1 phases=1\nNew Load.cottage bus1=end.1 phases=1 kv=6.35 kw=20\n"
TWO_ROUTES = "".join(
    f"New Line.out{n} bus1=mid.{n} bus2=via{n}.{n} phases=1\n"
    f"New Line.in{n} bus1=via{n}.{n} bus2=end.{n} phases=1\n"
    for n in (1, 2)
)


@pytest.mark.parametrize(
    ("text", "subject", "name"),
    [
        (f"{SPUR}New Load.barn bus1=end.2 phases=1 kv=6.35 kw=9", "0.009 MW of load is connected", "barn"),
        ("New Load.kiln bus1=mid kv=33 kw=300", "read as 0.7 MW", "kiln"),
        ("New Line.x bus1=mid bus2=src_open\nNew Load.y bus1=src_open kv=11", "Read as open", "x"),
        ("New Line.x bus1=mid bus2=src_open\nNew Load.y bus1=src_open kv=11", "no path", "y"),
        ("New Fuse.small Line.head ratedcurrent=2", "trip under normal load", "fuse.small"),
        ("Open Line.head 1 2", "only some phases", "line.head"),
        ("New Isource.i bus1=mid amps=1", "no model", "isource.i"),
        (TWO_ROUTES + "New Load.x bus1=end.1.2 phases=2 kv=11", "different phases", "in2"),
    ],
)
def test_a_difference_from_the_engine_is_a_warning_that_names_the_element(feeder, text, subject, name):
    net, _ = feeder(text)
    assert [one for one in net["warnings"] if subject in one and one.endswith(f": {name}.")]
    assert net["line"].in_service[0]


@pytest.mark.parametrize("text", [SPUR, f"{SPUR}Open Line.spur 1", "New Line.ring bus1=src bus2=mid"])
def test_agreement_gives_no_warning(feeder, text):
    assert feeder(text)[0]["warnings"] == []


def test_a_control_that_never_settles_is_reported_and_no_load_is_blamed(feeder):
    bank = "New Capacitor.c bus1=mid kv=11 kvar=3000\nNew CapControl.k element=line.head terminal=2 cap=c "
    (warning,) = feeder(bank + "type=voltage ptratio=1 on=6340 off=6360 deadtime=0")[0]["warnings"]
    assert "controls of OpenDSS fail" in warning


def test_a_fuse_that_would_blow_is_still_a_fuse(feeder):
    net, _ = feeder("New Fuse.small Line.head ratedcurrent=2", "solve\nsolve")
    assert (net["switch"].type.tolist(), len(net["warnings"])) == (["fuse"], 1)
