import numpy as np
import pytest

from planner import api
from planner.network.reading import read_network

CASE = """function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 30/3;
mpc.bus = [ % kW
 1 3 0 0 0 0 1 1 0 10 1 1.1 0.9;
 7 1 500 100 0 0 1 1 0 10 1 1.1 0.9;
];
mpc.gen = [ 1 0 0 9 -9 1 10 1 50/3 0 ];
mpc.branch = [ 1 7 2 4 0 0 0 0 0 0 1 ];
[F_BUS, T_BUS, BR_R, ...
  BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


@pytest.fixture
def read(tmp_path, study_of):
    def of(name, text=None):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        return read_network(study_of({"network.source": name}))

    return of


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
