import hashlib
import json
from dataclasses import replace

import pytest

from planner import api
from planner.cli import main
from planner.errors import InputError
from planner.results.archive import archive_bytes

LOADS = "inputs/study/net/loads.csv"


@pytest.fixture
def saved(members, tmp_path):
    (tmp_path / "result.npz").write_bytes(members["result.npz"])
    return api.load(tmp_path)


@pytest.fixture
def verified(members, zipped):
    return lambda result: api.verify(zipped(members | {"result.npz": archive_bytes(result)}), workers=1)


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    return stopped.value.code, capsys.readouterr().out


def test_the_exit_code_tells_the_same_from_a_changed_input_and_from_a_bad_bundle(members, zipped, capsys):
    code, out = command(capsys, "verify", zipped(members))
    assert code == 0 and "figures are identical" in out
    members[LOADS] = members[LOADS].replace(b"c,C,3", b"c,C,4")
    code, out = command(capsys, "verify", zipped(members), "--json")
    found = json.loads(out)
    assert (code, found["same"], found["differences"][0]["name"]) == (1, False, LOADS)
    [loss] = [one for one in found["differences"] if one["name"] == "as_built.ens_mwh.mean.value"]
    assert loss["repeated"] > loss["saved"]
    code, out = command(capsys, "verify", zipped(members))
    assert code == 1 and LOADS in out and "Not verified" in out
    del members[LOADS]
    assert command(capsys, "verify", zipped(members)) == (2, "")


def test_an_input_that_changes_no_figure_is_found_though_the_manifest_matches_it(members, zipped):
    members[LOADS] += b"\n"
    manifest = json.loads(members["bundle.json"])
    manifest["files"][LOADS] = hashlib.sha256(members[LOADS]).hexdigest()
    found = api.verify(zipped(members | {"bundle.json": json.dumps(manifest)}))
    assert [(one.kind, one.name) for one in found.differences] == [("input", LOADS)]


def test_a_changed_override_is_found(members, zipped):
    manifest = json.loads(members["bundle.json"]) | {"overrides": {"optimiser.gap": 0.0123}}
    first = api.verify(zipped(members | {"bundle.json": json.dumps(manifest)})).differences[0]
    assert (first.kind, first.name, first.repeated) == ("input", "settings['optimiser']['gap']", 0.0123)


@pytest.mark.parametrize(
    ("factor", "verdict"), [(1 + 1e-8, "the same to within 1e-6"), (1.00001, "different")]
)
def test_a_figure_deep_in_a_table_is_compared(factor, verdict, saved, verified):
    true = saved.as_built.loads.loc[2, "mean_ens_mwh"]
    saved.as_built.loads.loc[2, "mean_ens_mwh"] *= factor
    found = verified(saved)
    expected = [("as_built.loads['mean_ens_mwh'][2]", true * factor, true)] * (verdict == "different")
    assert found.verdict == verdict
    assert [(one.name, one.saved, one.repeated) for one in found.differences] == expected


def test_another_plan_is_listed_with_the_versions_and_a_possible_cause(saved, verified):
    provenance = replace(saved.provenance, versions=saved.provenance.versions | {"numpy": "1.0"})
    evaluation = replace(saved.evaluation, investments=saved.investments.iloc[1:], provenance=provenance)
    found = verified(replace(saved, evaluation=evaluation, stop="interrupted"))
    first, dropped = found.differences[0], saved.investments.iloc[0]
    assert (first.kind, first.saved, first.repeated) == ("plan", "not bought", "bought")
    assert first.name.endswith(f"{dropped['option']} for {dropped['asset']}")
    assert [(one.name, one.saved) for one in found.version_differences] == [("numpy", "1.0")]
    assert "interrupted" in found.notes[0]


@pytest.mark.parametrize("record", [[], {"a": [[1]]}, {"a": [[0, -1]]}, {"a": [[0, 1.5]]}, {"a": [0, 1]}])
def test_a_damaged_record_is_refused(record, saved, verified):
    with pytest.raises(InputError, match="record of where time ran out is damaged"):
        verified(replace(saved, cut_short=record))


def test_a_result_of_the_wrong_shape_is_refused(saved, verified):
    with pytest.raises(InputError, match=r"result\.npz: is damaged"):
        verified(replace(saved, in_sample=3))


def test_an_interrupted_repetition_gives_no_verdict(members, zipped, saved, monkeypatch):
    monkeypatch.setattr(
        "planner.api.verification.optimise", lambda *_, **__: replace(saved, stop="interrupted")
    )
    with pytest.raises(KeyboardInterrupt):
        api.verify(zipped(members))
