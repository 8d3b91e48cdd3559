"""A run is known by its inputs and its command, wherever and whenever it is made."""

import io
import shutil
import tomllib
from dataclasses import replace

import pandas as pd
import pytest
from openpyxl import load_workbook

from planner import __version__, api, cli
from planner.report.files.filing_workbook import filing_bytes
from planner.results.archive import read_archive
from tests import filed_study
from tests.api.saved_samples import SAVED
from tests.filed_study import poles_on
from tests.quick_calibration import shorten
from tests.real_runs import KINDS, OUTAGES, STORMS, TABLES, run


@pytest.fixture
def study(tmp_path):
    return filed_study.write(tmp_path / "study")


def add_strays(folder):
    (folder / "Settlement draft.xlsx").write_text("private")
    (folder / "~$budget.xlsx").touch(mode=0)
    with (folder / "video.bin").open("wb") as file:
        file.truncate(2**31 + 1)  # sparse, and over the limit for a table


def differing(filing):
    return [warning for warning in filing.warnings if "differs" in warning]


def test_a_moved_study_among_strays_is_filed_as_it_was_run(study, tmp_path):
    saved = api.save(api.programme(study, [300, 600], workers=1), tmp_path / "run").parent
    first = api.filing(study, saved, workers=1)
    moved = study.rename(tmp_path / "moved")
    add_strays((moved / "net").rename(tmp_path / "layers"))
    elsewhere = {"network.source": tmp_path / "layers"}
    again = api.filing(moved, saved, overrides=elsewhere, workers=1)
    assert not differing(again) and len(again.years) == 3
    assert again.provenance.run_id == first.provenance.run_id
    rows = again.assumptions.query("group == 'Input file'")
    assert dict(zip(rows["item"], rows["source"], strict=True)) == {
        **{f"../layers/{name}.csv": "network.source" for name in ("buses", "lines", "loads", "sources")},
        **dict.fromkeys(("study.toml", "result.npz"), "Named on the command"),
        "storms.csv": "hazard.file",
        "options.csv": "investment.options",
    }
    assert "Settlement" not in str(again.summary()) and tmp_path.name not in str(again.summary())
    assert any("Settlement" in note for note in api.check(moved, overrides=elsewhere).notes)

    (moved / "storms.csv").write_text((moved / "storms.csv").read_text().replace(",10", ",11"))
    assert (
        "saved run: storms.csv. Costs"
        in differing(api.filing(moved, saved, overrides=elsewhere, workers=1))[0]
    )


def test_the_study_of_an_earlier_releases_run_is_recognised_when_moved_among_strays(tmp_path):
    study = shutil.copytree(TABLES, tmp_path / "moved")
    add_strays((study / "net").rename(tmp_path / "layers"))
    found = api.filing(study, SAVED / "programme.npz", overrides={"network.source": "../layers"}, workers=1)
    assert not differing(found) and len(found.years) == 3


def test_checkpoints_are_found_after_a_move_but_not_after_an_edit(study, tmp_path):
    first = api.evaluate(study, checkpoints=tmp_path / "kept", workers=1)
    moved = study.rename(tmp_path / "moved")
    add_strays(moved / "net")
    resume = {"checkpoints": tmp_path / "kept", "resume": True, "workers": 1}
    assert api.evaluate(moved, **resume).ens_mwh == first.ens_mwh
    (moved / "storms.csv").write_text((moved / "storms.csv").read_text().replace(",10", ",11"))
    with pytest.raises(api.InputError, match="checkpoints"):
        api.evaluate(moved, **resume)


def test_the_identifier_follows_the_command_its_arguments_and_the_version(study, monkeypatch):
    def results():
        broken = [pd.DataFrame({"asset": ["1E5"], "repair_h": hours}) for hours in (2, 3)]
        yield from (api.dispatch(study, damage) for damage in broken)
        yield api.check(study)
        yield from (api.evaluate(study, plan, workers=1) for plan in (None, poles_on("1E5")))
        yield from (api.filing(study, poles_on(line), workers=1) for line in ("1E5", "3-4"))
        yield from (api.compare(study, [poles_on(line)], workers=1) for line in ("1E5", "3-4"))
        yield from (api.sweep(study, [300], nested=nested, workers=1) for nested in (False, True))
        yield from (api.programme(study, [300], first_year=year, workers=1) for year in (1, 2))
        yield from (api.vary(study, "restoration.crews", [n], reoptimise=False, workers=1) for n in (2, 3))
        monkeypatch.setattr("planner.case.identity.__version__", "9.9")
        yield api.check(study)

    identifiers = [one.provenance.run_id for one in results()]
    assert len(set(identifiers)) == len(identifiers) and set(map(len, identifiers)) == {12}


def test_neither_the_cores_nor_the_date_make_two_runs_differ(study):
    one, other = (api.evaluate(study, workers=workers) for workers in (1, 2))
    assert abs(pd.Timestamp(one.provenance.date) - pd.Timestamp.now("UTC")) < pd.Timedelta(hours=1)
    other = replace(other, provenance=replace(other.provenance, date="2001-02-03T04:05:06+00:00"))
    assert one.provenance == other.provenance and one.summary() == other.summary()


@pytest.mark.parametrize("kind", KINDS)
def test_every_report_opens_with_its_identifier_date_and_version(tmp_path, kind):
    result = run(kind)
    found, page = result.provenance, api.save(result, tmp_path).read_text(encoding="utf-8")
    stamp = (
        f"Run {found.run_id} · {found.date[:10]} {found.date[11:16]} UTC · resilience-planner {__version__}"
    )
    assert found.run_id and page.count(stamp) == 1 + ('<article class="first">' in page)


def test_a_filing_that_is_reported_again_shows_the_date_of_its_run(study, tmp_path):
    filing = api.filing(study, poles_on("1E5"), workers=1)
    api.save(
        replace(filing, provenance=replace(filing.provenance, date="2001-02-03T04:05:06+00:00")), tmp_path
    )
    page = api.save(api.load(tmp_path), tmp_path / "again").read_text(encoding="utf-8")
    stamp = f"Run {filing.provenance.run_id} · 2001-02-03 04:05 UTC · resilience-planner {__version__}"
    book = load_workbook(tmp_path / "again" / "filing.xlsx")
    assert stamp in page and stamp in [cell.value for cell in book["Summary"]["A"]]
    assert {sheet.oddHeader.right.text for sheet in book} == {stamp}


def test_a_result_of_an_earlier_release_says_that_it_has_no_date():
    book = load_workbook(io.BytesIO(filing_bytes(api.load(SAVED / "filing.npz"))))
    stamp = "Saved by resilience-planner 0.1.0 before runs had a date and an identifier"
    assert stamp in [cell.value for cell in book["Summary"]["A"]]


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    project = tmp_path_factory.mktemp("project")
    study = shutil.copytree(TABLES, project / "study")
    with pytest.MonkeyPatch.context() as patch:
        shorten(patch.setattr)
        api.save(api.calibrate(study, STORMS, OUTAGES, workers=1), project / "fitted")
    return project


def report(*arguments):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["report", *map(str, arguments)])


def test_a_copied_fitted_study_reads_the_copys_files_wherever_it_is_saved_again(calibrated, tmp_path):
    copy = shutil.copytree(calibrated, tmp_path / "copy")
    loads = copy / "study/net/loads.csv"
    loads.write_text(loads.read_text().replace("Shops,C,2", "Shops,C,12"))
    report(copy / "fitted", "--out", copy / "reports/again")
    for folder, source in (("fitted", "../study/net"), ("reports/again", "../../study/net")):
        assert tomllib.loads((copy / folder / "study.toml").read_text())["network"]["source"] == source
        assert api.check(copy / folder).load_mw == pytest.approx(
            api.check(calibrated / "fitted").load_mw + 10
        )
        stored = str(vars(read_archive(copy / folder / "result.npz", [api.Calibration])))
        assert calibrated.name not in stored and tmp_path.name not in stored
    with pytest.raises(api.InputError, match="never overwritten"):
        api.save(api.load(copy / "fitted"), copy / "study")


def test_reporting_leaves_an_edited_fitted_study_but_another_fit_does_not(calibrated, tmp_path):
    fitted = shutil.copytree(calibrated, tmp_path / "copy") / "fitted"
    (fitted / "study.toml").write_text(edited := (fitted / "study.toml").read_text() + "# mine\n")
    report(fitted)
    (fitted / "report.html").unlink()
    report(fitted)
    assert (fitted / "study.toml").read_text() == edited and not list(fitted.glob("study.kept*"))
    api.save(replace(api.load(fitted), elapsed_s=1.0), fitted)
    assert (fitted / "study.kept-1.toml").read_text() == edited != (fitted / "study.toml").read_text()


def test_plans_of_the_same_name_are_told_apart_without_their_full_paths(study, tmp_path):
    plans = [tmp_path / folder / "mine.csv" for folder in ("a", "b")]
    for path, line in zip(plans, ("1E5", "3-4"), strict=True):
        path.parent.mkdir()
        poles_on(line).to_csv(path, index=False)
    assert {"a/mine.csv", "b/mine.csv"} < set(api.compare(study, plans, workers=1).plans)
