import numpy as np
import pytest

from planner import api


def test_repairs_in_the_typhoon_follow_the_time_for_each_segment():
    slow, quick = (
        api.evaluate(
            "rbts6-typhoon", scenarios=20, overrides={"fragility.parts.1.repair_h": hours}, workers=1
        )
        for hours in (1, 0.5)
    )
    work_h = slow.losses["repair_work_h"].to_numpy()
    assert work_h == pytest.approx(2 * quick.losses["repair_work_h"].to_numpy())
    # Only bus 6 hangs on one line: it loses 20 MW for that repair, and for part of the storm.
    assert np.median(slow.losses["ens_mwh"] - quick.losses["ens_mwh"]) == pytest.approx(
        10 * np.median(work_h), rel=0.05
    )


def test_the_microgrids_have_millers_equipment():
    found = api.check("microgrids41-flood")
    assert (found.buses, found.lines, found.sources, found.batteries) == (41, 52, 1 + 4 + 4 + 15, 15)
    assert found.assets_at_risk == 40 + 52 + 4 + 4 + 15 + 15
