from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from planner.errors import InputError
from planner.investment.offers import read_catalogue
from planner.investment.plans import plan_table, read_plan
from planner.network.reading import read_network
from planner.study.loading import load_study

SAMPLE = Path(__file__).parents[1] / "samples" / "format-1"


@pytest.fixture(scope="module")
def offer():
    study = load_study(SAMPLE)
    grid = read_network(study)
    return grid, read_catalogue(study, grid)


def test_a_format_1_plan_keeps_its_meaning(offer):
    table = plan_table(read_plan(SAMPLE / "plan.csv", *offer), *offer)
    assert table[["asset", "option", "name", "cost", "length_km"]].to_numpy().tolist() == [
        ["line:0", "poles", "Trunk", 20_000, 0.5],
        ["line:17", "vegetation", "Spur", 20_000, 2],
    ]


@pytest.mark.parametrize("option", ["poles", "vegetation", "nothing"])
def test_an_exported_plan_reads_back_unchanged(offer, option, tmp_path):
    plan = np.array(offer[1].option) == option
    table = plan_table(plan, *offer)
    table.to_csv(tmp_path / "plan.csv", index=False)
    table.to_excel(tmp_path / "plan.xlsx")
    for source in (table, tmp_path / "plan.csv", tmp_path / "plan.xlsx"):
        assert (read_plan(source, *offer) == plan).all()


def test_a_plan_cannot_buy_twice_or_what_is_not_offered(offer):
    rows = {
        "asset": ["line:0", "Trunk", "line:3", "line:99"],
        "option": ["poles", "underground", "poles", "poles"],
    }
    with pytest.raises(InputError) as raised:
        read_plan(pd.DataFrame(rows), *offer)
    assert raised.value.problems == (
        "plan, row 3: line:0 already has an option in row 2. Keep one. Treatments that go together need "
        "investment.combine = true.",
        "plan, row 4: the study offers no 'poles' for line:3. Its options are vegetation.",
        "plan, row 5: no asset 'line:99'. The network's lines are line:0 to line:36.",
    )
