import numpy as np
import pytest

from planner.errors import InputError
from planner.network.lookup import AssetIndex
from planner.network.reading import read_network


@pytest.fixture
def join(study_of, short_feeder):
    def join(overrides=None, **tables):
        study = study_of(overrides, {f"network.{key}": text for key, text in tables.items()})
        return read_network(study, short_feeder)

    return join


def test_assets_join_by_id_or_name_and_a_new_length_keeps_the_impedance(join):
    grid = join(
        assets="asset;name;Length (km);overhead;tree cover;owner\nmain st;;7,5;no;0,25;Us\nLINE:7;Spur;;;;\n"
    )
    assert grid.assets.length_km[:3].tolist() == [7.5, 0.5, 3]
    assert grid.assets.overhead[:3].tolist() == [False, False, True]
    assert grid.assets.attributes.loc[0, ["tree_cover", "owner"]].tolist() == [0.25, "Us"]
    assert AssetIndex(grid).find("Spur") == 2
    assert grid.branches.r_pu[0] == pytest.approx(0.4 * 2 / 20**2)


def test_a_bus_shares_its_customers_by_demand_and_a_loads_own_row_wins(join):
    loads = join(
        loads="load,bus,priority,critical,customers\nClinic,,10,yes,\n,Church,2,,100\n,40,,,7\n"
    ).loads
    assert loads.priority.tolist() == [1, 10, 2, 1]
    assert loads.critical.tolist() == [False, True, False, False]
    assert loads.customers == pytest.approx([1, 75, 25, 7])


@pytest.mark.parametrize("hours", [(0, 12), (12, 24), ("00:00", "12:00"), (0, 12, 24)])
def test_profiles_start_at_midnight_however_their_hours_are_written(join, hours):
    rows = "".join(f"{hour},{value},2\n" for hour, value in zip(hours, (0.5, 1, 0.5), strict=False))
    grid = join(
        {"network.load_profile": "Homes"},
        profiles=f"hour,Homes,Mill\n{rows}",
        loads="load,profile\nMill,mill\n",
    )
    assert grid.profiles.step_h == 12
    assert grid.profiles.value[grid.loads.profile].tolist() == [[2, 2], [0.5, 1], [0.5, 1], [0.5, 1]]


def test_a_battery_joins_the_grid_but_not_the_callers_net(join, short_feeder):
    grid = join(batteries="name,bus,power_mw,energy_mwh,soc_percent\nBank,Farm,0.5,2,50%\n")
    asset = AssetIndex(grid).find("Bank")
    assert (grid.batteries.asset, grid.batteries.bus, grid.batteries.start_e_mwh) == (asset, 3, 1)
    assert (grid.assets.id[asset], grid.assets.x_km[asset]) == ("storage:0", grid.buses.x_km[3])
    assert len(grid.assets.attributes) == len(grid.assets)
    assert grid.assets.id[grid.buses.asset[grid.batteries.bus[0]]] == "bus:40"
    assert len(short_feeder.storage) == 0


def test_problems_of_every_table_come_together(join):
    with pytest.raises(InputError) as raised:
        join(
            batteries="bus,power_mw,energy_mwh,soc_percent\n10,1,1,120\n",
            assets="asset,length_km\nbus:10,3\nline:1,1\nMain St,2\n",
            loads="bus,priority,profile\nbus:11,1,\nMill,0,\nFarm,1,sun\n",
        )
    assert [problem.partition(":")[0] for problem in raised.value.problems] == [
        "batteries.csv, row 2",
        *(f"assets.csv, row {row}" for row in (2, 4)),
        *(f"loads.csv, row {row}" for row in (2, 3, 4)),
    ]


def test_a_number_that_could_be_two_buses_is_refused(join, short_feeder):
    short_feeder.bus["name"] = [20, 30, 40, 50]
    with pytest.raises(InputError, match="could be bus:30, or bus:20"):
        join(loads="bus,priority\n30,5\n")


@pytest.mark.parametrize(
    ("coordinates", "frame"),
    [
        (None, "laid out"),
        ("bus,x,y\n10,0,0\n20,400,0\n30,400,100\n40,1000,0\n", "schematic"),
        ("bus,x,y\n10,500000,4e6\n20,502000,4e6\n30,502000,4000500\n40,505000,4e6\n", "projected"),
        # At 60 degrees north, a degree of longitude is 55.80 km and one of latitude is 111.41 km.
        ("bus,x,y\n10,8,60\n20,8.035842,60\n30,8.035842,60.004488\n40,8.089606,60\n", "geographic"),
        (
            "bus,lat,lon\n10,60,179.99\n20,60,-179.974158\n30,60.004488,-179.974158\n40,60,-179.920394\n",
            "geographic",
        ),
    ],
)
def test_buses_lie_as_far_apart_as_their_lines_are_long(join, coordinates, frame):
    grid = join(coordinates=coordinates) if coordinates else join()
    points = grid.buses.x_km + 1j * grid.buses.y_km
    assert grid.coordinates == frame
    assert np.abs(points[grid.branches.from_bus] - points[grid.branches.to_bus]) == pytest.approx(
        [2, 0.5, 3], 1e-3
    )
    assert np.isfinite(grid.buses.lon).all() == (frame == "geographic")


def test_a_bus_without_coordinates_sits_at_its_neighbour(join):
    grid = join(coordinates="bus,lon,lat\n10,8,60\n20,8.03,60\n30,0,0\n")
    assert grid.buses.lon.tolist() == [8, 8.03, 8.03, 8.03]
    assert any("2 of 4 buses have no coordinates" in note for note in grid.notes)


def test_remarks_beside_the_shapes_are_not_a_shape(join):
    grid = join(profiles="hour,day,remarks\n0,0.5,\n12,1,checked\n")
    assert grid.profiles.name == ("flat", "day")
    assert any("'remarks' holds text" in note for note in grid.notes)
