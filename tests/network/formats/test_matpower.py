import numpy as np
import pytest

from planner import api
from planner.network.reading import read_network
from tests.network.formats.tiny_networks import CASE


def test_matpower_units_are_converted(read):
    grid = read("tiny.m", CASE)
    assert (grid.loads.p_mw[0], grid.branches.x_pu[0], grid.sources.max_p_mw[0]) == pytest.approx(
        (0.5, 0.04, 50 / 3)
    )
    assert "bus:7" in grid.assets.id


def test_a_matpower_program_is_refused_by_line(read):
    with pytest.raises(api.InputError, match="line 15"):
        read("tiny.m", CASE + "system('touch x');\n")


@pytest.mark.parametrize(("base_kv", "rate_mva"), [(0, 250), (1, 250), (0.4, 60), (10, 2000)])
def test_a_rating_is_in_mva_whatever_the_base_voltage(read, base_kv, rate_mva):
    case = CASE.split("[F_BUS")[0].replace("0 10 1 1.1", f"0 {base_kv} 1 1.1")
    grid = read("tiny.m", case.replace("1 7 2 4 0 0", f"1 7 2 4 0 {rate_mva}"))
    assert grid.branches.rating_mva.tolist() == [rate_mva]


def test_a_case_converted_to_pandapower_at_1_kv_keeps_its_ratings(study_of, short_feeder):
    short_feeder.bus["vn_kv"], short_feeder.line["max_i_ka"] = 1.0, [200 / 3**0.5, 99999, 9900 / 3**0.5]
    assert read_network(study_of(), short_feeder).branches.rating_mva == pytest.approx([200, np.inf, np.inf])
