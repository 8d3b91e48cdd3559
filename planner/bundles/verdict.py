"""Whether a bundle's run and its repetition agree, and what may explain it if they do not."""

from collections.abc import Iterator
from typing import Any

from planner.bundles.comparison import Comparison
from planner.bundles.manifest import record_of
from planner.bundles.opening import OpenBundle
from planner.bundles.packing import EMPTY_SHA256
from planner.results.provenance import Provenance, versions
from planner.results.verification import DIFFERENT, IDENTICAL, WITHIN_ROUNDING, Difference, Verification
from planner.study.loading import load_study, named_files

_KINDS = ("input", "plan", "figure")
_FEWER_FIGURES = "Figures that the earlier release did not save are not compared."


def changed_inputs(bundle: OpenBundle) -> list[Difference]:
    """Against the manifest, and against the run's own hashes in case the manifest was changed to match."""
    listed, recorded = bundle.manifest.files, _hashes(bundle.saved.provenance)
    changed = []
    for name, digest in bundle.hashes.items():
        if digest != listed.get(name):
            changed.append(Difference("input", name, listed.get(name), digest))
        elif recorded and digest not in (*recorded, EMPTY_SHA256):
            changed.append(Difference("input", name, None, digest))
    return changed


def verdict_of(bundle: OpenBundle, repeated: Any) -> Verification:
    saved, provenance = bundle.saved, bundle.saved.provenance
    study = load_study(bundle.study, bundle.manifest.overrides)
    comparison = Comparison(tuple(dict(named_files(study.settings))), earlier_release=not provenance.run_id)
    comparison.add("", saved, repeated)
    inputs = changed_inputs(bundle) or _unread_inputs(provenance, repeated.provenance)
    differences = sorted([*inputs, *comparison.differences], key=lambda one: _KINDS.index(one.kind))
    then = provenance.versions or {"resilience-planner": provenance.product_version}
    return Verification(
        study=str(provenance.study),
        command=bundle.command,
        run_id=str(provenance.run_id),
        verdict=DIFFERENT if differences else WITHIN_ROUNDING if comparison.rounded else IDENTICAL,
        figures=comparison.figures,
        cut_short=tuple(record_of(saved)),
        differences=tuple(differences),
        version_differences=tuple(
            Difference("version", name, str(then[name]), now)
            for name, now in versions().items()
            if then.get(name, now) != now
        ),
        notes=(*[_FEWER_FIGURES] * comparison.earlier_release, *(_doubts(saved) if differences else ())),
    )


def was_interrupted(result: Any) -> bool:
    target = getattr(result, "target", None)
    runs = (result, *getattr(result, "points", ()), *([target.point] if target else []))
    return any(getattr(run, "stop", None) == "interrupted" for run in runs)


def _hashes(provenance: Provenance) -> set[str]:
    if (origin := provenance.origin) is None:
        return set()
    return {origin.study_sha256, *provenance.input_files.values(), *origin.further_files.values()}


def _unread_inputs(saved: Provenance, repeated: Provenance) -> list[Difference]:
    read = _hashes(repeated)
    files = saved.input_files | (saved.origin.further_files if saved.origin else {})
    return [Difference("input", name, digest, None) for name, digest in files.items() if digest not in read]


def _doubts(saved: Any) -> Iterator[str]:
    why = "so it has no whole record of its work. That may be why the figures differ."
    if not saved.provenance.run_id:
        yield f"The run was saved by an earlier release, {why}"
    if any("resumed from a checkpoint" in note for note in saved.notes):
        yield f"The run was resumed from a checkpoint, {why}"
    if was_interrupted(saved):
        yield f"The run was interrupted, {why}"
    if not saved.provenance.versions:
        yield "The run did not record the versions of Python and the libraries, so they may differ too."
