import random

import pytest

from planner import api
from planner.network.reading import read_network
from tests.network.formats.tiny_networks import CASE, CIRCUIT, TABLES


@pytest.mark.parametrize(
    ("name", "bus", "given"), [("tiny.m", "bus:7", 0), ("c.dss", "B", 1), ("net", "Mühle", 0)]
)
def test_a_table_adds_batteries_to_a_network_of_any_format(study_of, tmp_path, name, bus, given):
    (tmp_path / "net").mkdir()
    files = {"tiny.m": CASE, "c.dss": CIRCUIT} | {f"net/{key}.csv": text for key, text in TABLES.items()}
    for file, text in files.items():
        (tmp_path / file).write_text(text, encoding="utf-8")
    table = {"network.batteries": f"bus,power_mw,energy_mwh\n{bus},0.5,2\n"}
    grid = read_network(study_of({"network.source": name}, table))
    assert (grid.assets.id[grid.batteries.asset[-1]], grid.batteries.start_e_mwh[-1]) == (
        f"storage:{given}",
        2,
    )


@pytest.mark.parametrize(
    ("name", "text"), [("tiny.m", CASE), ("c.dss", CIRCUIT), ("net/lines.csv", TABLES["lines"])]
)
def test_mutated_files_give_a_network_or_a_clear_error(read, tmp_path, name, text):
    rng, refused = random.Random(0), 0
    (tmp_path / "net").mkdir()
    for table, content in TABLES.items():
        (tmp_path / "net" / f"{table}.csv").write_text(content, encoding="utf-8")
    for _ in range(60):
        at = rng.randrange(len(text))
        (tmp_path / name).write_text(
            text[:at]
            + rng.choice(["", "(", "=", ";", "-", "x", "\n", "[", "0"])
            + text[at + rng.randrange(4) :]
        )
        try:
            read(name.split("/")[0])
        except api.InputError:
            refused += 1
    assert 0 < refused < 60


def test_init_never_overwrites(tmp_path):
    (tmp_path / "loads.csv").write_text("mine")
    with pytest.raises(api.InputError, match="already exists"):
        api.init("pandapower:case33bw", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
