import pytest

from planner.errors import InputError
from tests.network.formats.tiny_exports import FEEDER, rdf, thing

CGMES = rdf(thing("FullModel", "header", profile="http://entsoe.eu/CIM/EquipmentCore/3/1"), FEEDER)


@pytest.fixture
def problems(read, tmp_path):
    def of(files, source="net"):
        (tmp_path / "net").mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / "net" / name).write_text(text, encoding="utf-8")
        with pytest.raises(InputError) as refusal:
            read(source)
        return refusal.value.problems

    return of


@pytest.mark.parametrize(
    ("name", "text", "kind", "remedy"),
    [
        ("model.MDB", "", "Synergi", "text (ASCII) files"),
        ("study.sxst", "", "CYME study", "text (ASCII) files"),
        ("study.xml", "<Cyme><Version/></Cyme>", "CYME study", "text (ASCII) files"),
        ("feeder.wm", "", "WindMil", "OpenDSS"),
        ("case.raw", "", "PSS/E", "MATPOWER"),
        ("grid.txt", "$$General;ID(a:40)", "PowerFactory", "to_json"),
        ("feeder.glm", "", "GridLAB-D", "OpenDSS"),
        ("grid_EQ.xml", CGMES, "CGMES", "from_cim"),
        ("map.dwg", "", "CAD", "GeoPackage"),
        ("lines.xls", "", "workbook", "Save it as .xlsx"),
        ("model.7z", "", "archive", "Unpack"),
    ],
)
def test_a_format_is_named_with_the_export_that_would_work(problems, name, text, kind, remedy):
    for source in (f"net/{name}", "net"):
        [problem] = problems({name: text}, source)
        assert name in problem and kind in problem and remedy in problem


def test_a_folder_without_a_network_gets_one_message(problems):
    [problem] = problems({"notes.txt": "hello"})
    assert "holds no network" in problem and "notes.txt" in problem and "buses.csv" in problem
    [problem] = problems({"a.xml": rdf(FEEDER), "b.xml": rdf(FEEDER), "Master.dss": ""})
    assert "own file in it: Master.dss, a.xml, b.xml" in problem


def test_some_plain_tables_are_told_which_are_missing(problems):
    files = {"buses.csv": "name,kv\n", "lines.csv": "", "old.mdb": ""}
    assert [problem.split("'")[1] for problem in problems(files)] == ["loads", "sources"]
    assert "Name the folder" in problems(files, "net/lines.csv")[0]
