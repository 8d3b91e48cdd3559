import pytest

from planner.errors import InputError

LIBRARY = """New Wiredata.w rac=0.3 runits=km diam=1.4 radunits=cm
New Linespacing.arm nconds=3 nphases=3 x=[-1 0 1] h=[9 9 9] units=m
New Linegeometry.sound nconds=3 nphases=3 spacing=arm wires=[w w w]
New Line.spur bus1=mid bus2=end geometry=sound length=1 units=km
"""
FAULTY = {
    "nconds=3 spacing=arm wires=[w w w w] reduce=y": "wires has 4 entries, and nconds is 3",
    "nconds=3 spacing=arm\n~ wires=(w, w)\n~ reduce=y": "wires has 2 entries, and nconds is 3",
    "nconds=3 spacing=arm": "conductor 1 has no wire",
    "nconds=3 cond=1 wire=w x=0 h=9\n~ cond=2 wire=w x=1 h=9": "conductor 3 has no wire",
    "cond=1 wire=w x=0 h=9": "wire is given before nconds",
    "nconds=3 spacing=arm wires=[w w absent]\n~ reduce=y": '"absent" not found',
    "": "it has no nconds",
}


@pytest.mark.parametrize(("text", "cause"), FAULTY.items())
def test_a_faulty_geometry_is_a_warning_until_a_line_has_it(feeder, text, cause):
    script = f"{LIBRARY}New Linegeometry.spare {text}\n"
    net, _ = feeder(script)
    (warning,) = net["warnings"]
    assert ("spare" in warning, cause in warning, net["line"].type[1]) == (True, True, "ol")
    with pytest.raises(InputError, match=rf"line \d+: line\.x .*{cause}.* Correct linegeometry\.spare"):
        feeder(script + "New Line.x bus1=mid bus2=x geo=spare")


def test_a_geometry_that_is_spoilt_after_a_line_has_it_is_refused(feeder):
    with pytest.raises(InputError, match=r"line\.spur .*wires has 2 entries"):
        feeder(LIBRARY + "Edit Linegeometry.sound wires=[w w]")
