"""`planner check`."""

from planner.cli import options
from planner.cli.terminal import progress_bars, say, show_json, show_table, warn


def run(
    study: options.Study, out: options.Out = None, settings: options.Set = None, as_json: options.Json = False
) -> None:
    """Validate a study, and summarise what was read and assumed."""
    from planner import api
    from planner.report.pages.check import cut_off_share, offers, save_check, verdict
    from planner.report.sections.gis_findings import FINDINGS_FILE, counts

    with progress_bars():
        found = api.check(study, overrides=options.overrides_of(settings))
        page = save_check(found, options.results_folder(out, study, "-check"))
    warn(found.warnings)
    if as_json:
        show_json(found.summary())
        return
    reported = f"{found.report_scenarios:,} fresh ones" if found.fresh else "the same ones"
    say(f"{found.provenance.study}: the study {verdict(found)}.\n")
    units = found.provenance.units
    rows = {
        "Network": f"{found.buses:,} buses, {found.lines:,} lines "
        f"({units.text(found.line_km, 'km', ',.1f')}, "
        f"{units.text(found.overhead_km, 'km', ',.1f')} overhead), {found.ties:,} open ties",
        "Load": f"{found.load_mw:,.4f} MW in {found.loads:,} loads, "
        f"{found.critical_load_mw:,.4f} MW of it critical"
        + f"; {found.mean_load_mw:,.4f} MW on average"
        * (abs(found.mean_load_mw - found.load_mw) > 5e-5),
        "Customers": f"{found.customers:,}",
        "Supply": f"sources: {found.sources:,}, batteries: {found.batteries:,}",
    }
    storms = {
        "At risk": f"{found.assets_at_risk:,} assets",
        "To buy": f"{found.options:,} options, "
        + ("no budget" if found.budget is None else f"budget {units.money(found.budget)}")
        + " over the life cycle" * (found.budget is not None and found.budget_basis == "life-cycle"),
        "Options": offers(found),
        "Risk": f"{found.provenance.measure.loss} ({found.provenance.measure.unit})",
        "Scenarios": f"{found.optimise_scenarios:,} to optimise on, and {reported} to report on",
    }
    rows |= {"Cut off": share} if (share := cut_off_share(found)) else {}
    show_table(("", ""), (rows | storms if found.runnable else rows).items(), text_columns=2)
    if found.gis and (findings := counts(found.gis)):
        say("")
        show_table(("In the GIS layers", "Count"), [row[:2] for row in findings])
    if found.gis and found.gis.missing:
        say("\nMissing:\n" + "\n".join(f"- {lack}" for lack in found.gis.missing))
    if found.notes:
        say("\nAssumed or left out:\n" + "\n".join(f"- {note}" for note in found.notes))
    say(f"\nDrawing: {page}")
    if found.gis:
        say(f"Findings, to open in a GIS: {page.with_name(FINDINGS_FILE)}")
