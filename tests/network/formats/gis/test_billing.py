import pandas as pd
import pytest

from planner.errors import InputError
from planner.network.reading import read_network
from tests.network.formats.gis.tiny_layers import entry, line, point, read, study, warned, write, write_table

LINES = [line((0, 0), (900, 0), name="M", WIRE="ACSR")]
TRANSFORMERS = [point(x, 0, name=name, KVA=75) for x, name in ((300, "T1"), (600, "T2"), (900, "T3"))]
BILLS = (
    "Meter;Xfmr;Tariff;Live;Winter;Summer\n1;T1;home;Y;4380;4380\n2;t1;shop;Y;17520;\n3;T2;home;N;8760,0;0\n"
)
MAPPED = entry(
    holds="customers",
    file="bills.csv",
    columns={
        "key": "Xfmr",
        "class": "Tariff",
        "customers": "Live",
        "yearly_energy_kwh": ["Winter", "Summer"],
    },
    values={"customers": {"Y": 1, "N": 0}},
)


def billed(folder, bills=BILLS, more=MAPPED):
    (folder / "bills.csv").write_text(bills)
    return read(folder, more, lines=LINES, loads=TRANSFORMERS)


def test_customers_and_energy_come_from_a_billing_table(tmp_path):
    loads = billed(tmp_path).loads
    assert loads.p_mw == pytest.approx([0.003, 0.001, 0])
    assert (loads.customers.tolist(), loads.customer_class) == ([2, 0, 0], ("shop", "home", ""))


def test_the_billed_energy_holds_under_a_profile_and_in_a_leap_year(tmp_path):
    (tmp_path / "shapes.csv").write_text("hour,day\n0,0.2\n12,0.6\n")
    more = 'profiles = "shapes.csv"\nload_profile = "day"\n[network.gis]\nenergy_year = 2024\n'
    assert billed(tmp_path, more=more + MAPPED).loads.p_mw.sum() * 0.4 * 8784 == pytest.approx(35.04)


def test_customers_that_no_load_serves_are_a_warning(tmp_path):
    grid = billed(tmp_path, BILLS + "4;T9;home;Y;87600;0\n")
    assert warned(grid, "1 customers with 0.01 MW are left out", "T9")


def test_a_bad_cell_of_a_sum_is_refused_by_its_row_and_column(tmp_path):
    with pytest.raises(InputError, match=r"bills.csv, row 5: Summer 'lots' is not a number"):
        billed(tmp_path, BILLS + "4;T1;home;Y;1;lots\n")


def test_a_rating_as_a_load_is_a_warning_until_it_is_scaled_or_billed(tmp_path):
    rated = {"holds": "loads", "columns": {"p_kw": "KVA"}}
    assert warned(billed(tmp_path, more=entry(**rated)), "3 loads run at their rating in 'KVA'")
    assert warned(billed(tmp_path, more=entry(**rated) + MAPPED), "1 loads run at their rating")
    grid = billed(tmp_path, more=entry(**rated, scale={"p_kw": 0.2}, where_not={"name": "T3"}))
    assert (grid.loads.p_mw.tolist(), warned(grid, "rating")) == (pytest.approx([0.015] * 2), False)


def package(folder, **tables):
    for name, features in {"lines": LINES, "loads": TRANSFORMERS, "sources": [point(0, 0)]}.items():
        path = write(folder / "gis", name, features, ".gpkg")
    for name, rows in tables.items():
        write_table(path, name, rows)


def test_a_key_and_an_energy_that_are_only_guessed_are_warnings(tmp_path):
    package(tmp_path, meters=[{"FED_BY": "T2", "AnnualMWh": 8.76}] * 5)
    grid = read_network(study(tmp_path, entry(layer="meters", holds="customers")))
    assert (grid.loads.p_mw.tolist(), grid.loads.customers.tolist()) == (
        pytest.approx([0, 0.005, 0]),
        [0, 5, 0],
    )
    assert warned(grid, "joined to the loads by 'FED_BY'")
    assert warned(grid, "'AnnualMWh' is guessed")


def test_two_columns_that_could_be_the_key_are_asked_about(tmp_path):
    package(tmp_path, meters=[{"NOW": "T2", "BEFORE": "T1"}])
    with pytest.raises(InputError, match=r"NOW and BEFORE could each name the loads.*NOW \(T2\)"):
        read_network(study(tmp_path, entry(layer="meters", holds="customers")))


def test_a_layer_takes_columns_from_a_table_by_key(tmp_path):
    package(tmp_path, wires=[{"CODE": "ACSR", "AMPS": 300}, {"CODE": "CU", "AMPS": 100}])
    more = entry(
        holds="lines",
        joins=[{"table": "wires", "key": "CODE", "by": "WIRE"}],
        columns={"rating_a": "wires.AMPS"},
    )
    grid = read_network(study(tmp_path, more + entry(holds="loads", defaults={"p_kw": 1})))
    assert grid.branches.rating_mva == pytest.approx([3**0.5 * 11 * 0.3] * 3)
    write_table(
        tmp_path / "gis" / "network.gpkg", "wires", [{"CODE": "ACSR", "AMPS": amps} for amps in (1, 2)]
    )
    with pytest.raises(InputError, match="several different rows have CODE acsr"):
        read_network(study(tmp_path, more))


def test_a_billing_table_joins_a_network_of_another_format(tmp_path):
    (tmp_path / "net").mkdir()
    for name, text in {
        "buses": "name,kv\nA,11\nB,11",
        "lines": "from,to,length_km\nA,B,1",
        "loads": "name,bus,p_kw,q_kvar\nT1,B,75,25\nT2,B,75,0",
        "sources": "bus\nA",
    }.items():
        (tmp_path / "net" / f"{name}.csv").write_text(text)
    (tmp_path / "bills.csv").write_text(BILLS)
    loads = read_network(study(tmp_path, MAPPED, "net")).loads
    assert [*loads.p_mw, *loads.q_mvar] == pytest.approx([0.003, 0.001, 0.001, 0])


def test_a_load_adds_up_customers_with_energy_and_customers_with_power(tmp_path):
    (tmp_path / "large.csv").write_text("At,Demand\nT1,500\n")
    more = MAPPED + entry(holds="customers", file="large.csv", columns={"key": "At", "p_kw": "Demand"})
    assert billed(tmp_path, more=more).loads.p_mw[0] == pytest.approx(0.503)


def test_customers_that_the_loads_table_states_outlast_a_billing_table_without_them(tmp_path):
    (tmp_path / "served.csv").write_text("load,customers\nT3,40\n")
    assert billed(tmp_path, more='loads = "served.csv"\n' + MAPPED).loads.customers.tolist() == [2, 0, 40]


def test_what_could_double_or_drop_bills_is_a_warning(tmp_path):
    assert warned(billed(tmp_path, BILLS + "1;T1;home;Y;4380;4380\n"), "repeat an earlier row: row 5")
    twins = [*TRANSFORMERS, point(100, 0, name="T1")]
    assert warned(read(tmp_path, MAPPED, lines=LINES, loads=twins), "have the same key", "t1")
    (tmp_path / "gis" / "customers.csv").write_text(BILLS)
    assert warned(read(tmp_path, lines=LINES), "customers.csv was not read")
    with pd.ExcelWriter(tmp_path / "bills.xlsx") as book:
        for sheet in ("North", "South"):
            pd.read_csv(tmp_path / "bills.csv", sep=";").to_excel(book, sheet_name=sheet, index=False)
    assert warned(billed(tmp_path, more=MAPPED.replace(".csv", ".xlsx")), "'South' has the same columns")
