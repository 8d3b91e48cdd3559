import pickle

import numpy as np
import pytest

from planner.damage.scenarios import AS_BUILT
from planner.damage.source import scenario_source
from planner.errors import InputError

HEADER = "scenario,weight,asset,option,fails_at_h,repair_h\n"
TABLE = HEADER + "ida,1,line:4,Poles,3,6\ncalm,3,,,,\nida,,Line 4-5,,2.5,12\nida,1,line:2,,7,1\n"


@pytest.fixture
def source(study, grid, catalogue, tmp_path):
    def from_text(text, test_text=None):
        hazard = {"kind": "scenarios", "duration_h": 6}
        for key, content in {"file": text, "test_file": test_text}.items():
            if content is not None:
                hazard[key] = str(tmp_path / f"{key}.csv")
                (tmp_path / f"{key}.csv").write_text(content)
        return scenario_source(study.with_overrides({"hazard": hazard}), grid, catalogue)

    return from_text


def test_a_table_is_read_as_written(source, grid, catalogue):
    storms = pickle.loads(pickle.dumps(source(TABLE)))
    scenarios = storms.sample("optimise").batch(0, 2)
    assert scenarios.weight == pytest.approx([0.25, 0.75])
    assert scenarios.first_row.tolist() == [0, 3, 3]
    assert [grid.assets.id[asset] for asset in scenarios.asset] == ["line:2", "line:4", "line:4"]
    first, second, bought = scenarios.item
    assert first == second == AS_BUILT
    assert (catalogue.asset_id[bought], catalogue.option[bought]) == ("line:4", "poles")
    assert scenarios.fails_at_h.tolist() == [7, 2.5, 3] and scenarios.repair_h.tolist() == [1, 12, 6]
    assert scenarios.event_end_h.tolist() == [6, 6] and scenarios.start_hour.tolist() == [0, 0]
    assert np.flatnonzero(storms.can_fail).tolist() == scenarios.asset[:2].tolist()


def test_what_was_assumed_is_noted(source):
    notes = " ".join(source(TABLE).notes)
    for expected in ("sum to 4", "after the event", "option 'underground'", "option 'vegetation'", "hour 0"):
        assert expected in notes
    assert "option 'poles'" not in notes


def test_weights_and_failure_times_may_be_left_out(source):
    scenarios = source("scenario,asset,repair_h\na,line:1,4\na,line:2,4\nb,,\n").sample("report").batch(0, 2)
    assert scenarios.weight.tolist() == [0.5, 0.5] and scenarios.fails_at_h.tolist() == [0, 0]


def test_a_table_may_hold_no_damage(source):
    storms = source(HEADER + "calm,1,,,,\n")
    assert storms.sample("report").batch(0, 1).first_row.tolist() == [0, 0] and not storms.can_fail.any()


def test_rows_that_cannot_apply_are_left_out_with_a_note(source):
    storms = source(HEADER + "a,0,line:1,,0,1\nb,1,line:2,,0,2\nb,1,bus:3,poles,0,3\n")
    scenarios = storms.sample("report").batch(0, 2)
    assert scenarios.weight.tolist() == [1] and scenarios.repair_h.tolist() == [2]
    assert "weigh 0" in str(storms.notes) and "not offered" in str(storms.notes)


def test_only_a_different_test_file_is_fresh_and_only_for_reporting(source):
    storms = source(TABLE, HEADER + "x,1,line:9,,0,5\n")
    samples = [storms.sample(purpose, 100) for purpose in ("optimise", "select", "report")]
    assert [(len(sample.weight), sample.fresh) for sample in samples] == [(2, False), (2, False), (1, True)]
    assert storms.can_fail.sum() == 3
    assert not source(TABLE).sample("report").fresh
    assert not source(TABLE, TABLE).sample("report").fresh


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a,1,line:1,,0,1\na,2,line:2,,0,1", "row 3: weight 2 differs from 1 in row 2"),
        ("a,-1,line:1,,0,1", "row 2: weight '-1' is too low"),
        ("a,1,line:1,,0,1\nb,,line:2,,0,1", "row 3: the scenario has no weight"),
        ("a,0,line:1,,0,1", "every weight is 0"),
        ("a,1,line:1,poles,0,1\na,1,Line 1-2,POLES,0,2", "row 3: repeats .* row 2"),
        ("a,1,line:41,,0,1", "row 2: no asset 'line:41'"),
        ("a,1,line:1,pole,0,1", "row 2: no option 'pole'. Did you mean 'poles'"),
        ("a,1,line:1,,0,NaN", "row 2: repair_h has no value"),
        ("a,1,line:1,,0,inf", "row 2: repair_h 'inf'"),
        ("a,1,line:1,,0,-2", "row 2: repair_h '-2' is too low"),
        ("a,1,line:1,,-1,2", "row 2: fails_at_h '-1' is too low"),
        ("a,1,line:1,,1,2\na,1,line:2,,,2", "row 3: fails_at_h has no value"),
        ("a,1,,,0,2", "row 2: gives a time but no asset"),
        (",1,line:1,,0,2", "row 2: the scenario is empty"),
        ("ida,1,line:1,,0,2\nIDA,1,line:2,,0,2", "row 3: scenario 'IDA' looks like 'ida'"),
        ("", "has no scenarios"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(source, rows, expected):
    with pytest.raises(InputError, match=expected):
        source(HEADER + rows + "\n")


def test_the_problems_of_both_tables_come_together(source):
    with pytest.raises(InputError) as error:
        source(HEADER + "a,1,line:99,,0,-1\n", HEADER + "a,x,line:1,,0,1\n")
    assert [problem.split(",")[0] for problem in error.value.problems] == ["file.csv"] * 2 + ["test_file.csv"]
