import pytest

from planner.network.formats.opendss.reader import read_circuit

FEEDER = """New Circuit.test basekv=11 bus1=src
New Linecode.dog nphases=3 r1=0.27 x1=0.35 r0=0.5 x0=1.1 units=km
New Line.head bus1=src bus2=mid linecode=dog length=3 units=km
New Load.dairy bus1=mid kv=11 kw=400
"""
BASES = "\nSet VoltageBases=[11 0.4]\nCalcVoltageBases\n"


@pytest.fixture
def feeder(tmp_path):
    """Reads a small feeder with lines added before and after its voltage bases, and gives net and notes."""

    def read(before="", after=""):
        (tmp_path / "feeder.dss").write_text(FEEDER + before + BASES + after, encoding="utf-8")
        net, notes = read_circuit(tmp_path / "feeder.dss")
        return net, "\n".join(notes)

    return read
