"""Read one scenario's failures under one plan."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled
from planner.simulate.system import NONE, AssetTable, Damage, Jobs, Rules


@compiled
def ascending(values: Floats) -> Ints:
    """The positions of the values in rising order, equal ones as they stand."""
    order = np.arange(len(values))
    merged = np.empty(len(values), np.int64)
    width = 1
    # A merge sort of our own, because numba takes seconds to compile numpy's.
    while width < len(values):
        for low in range(0, len(values), 2 * width):
            middle, high = min(low + width, len(values)), min(low + 2 * width, len(values))
            left, right = low, middle
            for position in range(low, high):
                if right == high or (left < middle and values[order[left]] <= values[order[right]]):
                    merged[position] = order[left]
                    left += 1
                else:
                    merged[position] = order[right]
                    right += 1
        order, merged = merged, order
        width *= 2
    return order


@compiled
def crews_start_h(damage: Damage, scenario: int, rules: Rules) -> float:
    """Patrols go wherever the storm was strong enough to do damage, so no plan shortens them."""
    ready_h, faults = damage.event_end_h[scenario] + rules.mobilisation_h, 0
    for row in range(damage.first_row[scenario], damage.first_row[scenario + 1] if rules.assessment_h else 0):
        if damage.item[row] < 0 and damage.asset[row] < rules.existing_assets:
            faults += damage.fails_at_h[row] <= ready_h
    return float(ready_h + rules.assessment_h * min(faults / rules.assessed_faults, 1.0))


def crews_starts_h(damage: Damage, scenarios: Ints, rules: Rules) -> Floats:
    if not rules.assessment_h:
        return damage.event_end_h[scenarios] + rules.mobilisation_h
    return np.array([crews_start_h(damage, one, rules) for one in scenarios.tolist()], np.float64)


@compiled
def jobs_of(
    damage: Damage, scenario: int, chosen: Ints, asset_table: AssetTable, rules: Rules
) -> tuple[Jobs, Ints]:
    """The failures where each asset has its `chosen` item, and the scenario's number for each element."""
    first, last = damage.first_row[scenario], damage.first_row[scenario + 1]
    rows, times = np.empty(last - first, np.int64), np.empty(last - first)
    count = 0
    for row in range(first, last):
        if damage.item[row] == chosen[damage.asset[row]]:
            rows[count], times[count] = row, damage.fails_at_h[row]
            count += 1
    end_h, storms_h = damage.event_end_h[scenario], damage.later_storms_h[scenario]
    pauses_h = np.empty((len(storms_h), 2))
    for storm in range(len(storms_h)):
        pauses_h[storm, 0], pauses_h[storm, 1] = storms_h[storm, 0], storms_h[storm, 1] + rules.mobilisation_h
    asset, element, zone = np.empty(count, np.int64), np.empty(count, np.int64), np.full(count, NONE)
    fails_at_h, repair_h, isolated_at_h = np.empty(count), np.empty(count), np.empty(count)
    renumbered = np.full(asset_table.elements, NONE)
    elements = 0
    for job, position in enumerate(ascending(times[:count])):
        row = rows[position]
        asset[job], fails_at_h[job], repair_h[job] = damage.asset[row], times[position], damage.repair_h[row]
        out_h = max(fails_at_h[job], end_h + rules.switching_wait_h)
        for storm in range(len(storms_h)):
            if storms_h[storm, 0] <= out_h < storms_h[storm, 1] + rules.switching_wait_h:
                out_h = storms_h[storm, 1] + rules.switching_wait_h
        isolated_at_h[job] = (fails_at_h[job] if rules.switch_during_event else out_h) + rules.switching_h
        for old, new in ((asset_table.element[asset[job]], element), (asset_table.zone[asset[job]], zone)):
            if old != NONE:
                if renumbered[old] == NONE:
                    renumbered[old] = elements
                    elements += 1
                new[job] = renumbered[old]
    starts_h = crews_start_h(damage, scenario, rules)
    key, hour = damage.key[scenario], damage.start_hour[scenario]
    jobs = Jobs(
        asset,
        fails_at_h,
        repair_h,
        isolated_at_h,
        element,
        zone,
        elements,
        key,
        end_h,
        starts_h,
        hour,
        pauses_h,
    )
    return jobs, renumbered
