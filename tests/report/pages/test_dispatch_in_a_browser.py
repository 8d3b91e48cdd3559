import re

import pandas as pd

from planner import api


def report_of(folder, repair_h, overrides=None):
    damage = pd.DataFrame({"asset": list(repair_h), "repair_h": list(repair_h.values())})
    result = api.dispatch("ieee33-hurricane", damage, time_limit_s=600, gap=0.9, overrides=overrides)
    return result, api.save(result, folder)


def test_the_gantt_chart_has_a_row_for_each_crew_and_a_bar_for_each_repair(tmp_path, show):
    travel = {"restoration.crews": 2, "restoration.travel_km_h": 5, "restoration.depot": "bus:0"}
    result, report = report_of(tmp_path, {"line:2": 3, "line:11": 5, "line:22": 2}, travel)
    page = show(report)
    text, gantt = page.inner_text("main"), page.locator(".chart").first
    assert "3 repairs" in text
    assert not re.search(r"\b(nan|None|inf|null)\b", text)
    assert all(tie in text for tie in result.switching["asset"]) and len(result.switching)
    assert page.locator(".chart .cartesianlayer").count() == page.locator(".xtitle").count() == 3
    downwards = sorted(gantt.locator(".ytick").all(), key=lambda label: label.bounding_box()["y"])
    assert [label.text_content().strip() for label in downwards] == ["Crew 1", "Crew 2"]
    travelling, mending = gantt.locator(".barlayer .trace").all()
    assert travelling.locator(".point").count() == mending.locator(".point").count() == 3
    widths = [bar.bounding_box()["width"] for bar in mending.locator(".point path").all()]
    per_hour = widths / result.repairs["repair_h"]
    assert per_hour.max() < 1.05 * per_hour.min()


def test_an_event_without_damage_still_draws(tmp_path, show):
    text = show(report_of(tmp_path, {})[1]).inner_text("main")
    assert "0 MWh" in text
    assert not re.search(r"\b(nan|inf|null)\b", text)
