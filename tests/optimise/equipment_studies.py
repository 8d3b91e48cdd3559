"""Seeded small studies that cross devices, ties, generators and the measures with the other features."""

import itertools

import numpy as np
import pandas as pd

from planner.api.case import open_case

KINDS = ("switch", "remote switch", "fuse", "recloser")


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def pick(self, values):
        return values[int(self.rng.integers(len(values)))]

    def amount(self, low, high):
        return round(float(self.rng.uniform(low, high)), 2)

    def some(self, values, count):
        return [values[at] for at in self.rng.permutation(len(values))[:count]]


def crossed_case(seed, folder, **overrides):
    dice = Dice(seed)
    buses = int(dice.rng.integers(6, 10))
    parents = [0 if bus < 3 else dice.pick([bus - 2, bus - 2, max(bus - 4, 1)]) for bus in range(1, buses)]
    pairs = list(zip(parents, range(1, buses), strict=True))
    spare = dice.some([pair for pair in itertools.combinations(range(1, buses), 2) if pair not in pairs], 4)
    lines = _lines(dice, pairs, spare[:1] * dice.chance(0.15), spare[1:2] * dice.chance(0.4))
    investment, hardening = _offers(dice, lines, spare[2:], buses)
    fragile = [line["name"] for line in lines] + [tie["name"] for tie in investment["ties"]]
    duration_h = dice.pick([0, 6])
    tables = _network(dice, buses) | {"net/lines": lines, "options": hardening}
    tables["storms"] = _storms(dice, fragile + ["N1", "N4"] * dice.chance(0.2), hardening, duration_h)
    (folder / "net").mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        if len(rows):
            pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
    hazard = f'[hazard]\nkind = "scenarios"\nfile = "storms.csv"\nduration_h = {duration_h}\n'
    hazard += 'start_hour = "random"\n'
    (folder / "study.toml").write_text(hazard + 'start_charge = "random"\n' * dice.chance(0.3))
    sections = {
        "network": {"source": "net", "loads": "customers.csv", "profiles": "profiles.csv"},
        "investment": investment,
        "restoration": _restoration(dice),
        **_objective(dice),
    }
    case = open_case(folder, sections | {"optimiser.gap": 0}, overrides)
    projects = case.problem.projects
    return case, float(max(projects.cost.sum() * dice.amount(0.2, 0.5), projects.cost[projects.forced].sum()))


def every_objective(problem, budget):
    """Each affordable plan, and its objective by Rockafellar and Uryasev's formula."""
    catalogue, risk, weight = problem.catalogue, problem.settings.risk, problem.scenarios.weight
    for flags in itertools.product((False, True), repeat=len(catalogue)):
        plan = np.array(flags)
        ruled = (catalogue.forced & ~plan).any() or (catalogue.forbidden & plan).any()
        if (
            not ruled
            and catalogue.cost[plan].sum() <= budget
            and len(set(catalogue.slot[plan])) == plan.sum()
        ):
            loss = problem.simulator.run(problem.scenarios, plan).measured(problem.simulator.loss_function)
            cvar = min(level + weight @ np.maximum(loss - level, 0) / (1 - risk.alpha) for level in loss)
            yield plan, loss, risk.mean_weight * (weight @ loss) + (1 - risk.mean_weight) * cvar


def _lines(dice, pairs, loops, ties):
    lines = []
    for number, (near, far) in enumerate(pairs + loops + ties):
        device = dice.pick(["breaker", "breaker", ""]) if near == 0 else dice.pick(["", "", "", *KINDS[:3]])
        ends = dice.pick([(near, far), (near, far), (far, near)])
        lines.append(
            {"name": f"W{number}", "from_bus": f"N{ends[0]}", "to_bus": f"N{ends[1]}", "device": device}
            | {"length_km": dice.amount(0.5, 2), "r_ohm_per_km": 0.5, "x_ohm_per_km": 0.3}
            | {"rating_mva": dice.pick([2, 8]), "closed": "no" if (near, far) in ties else "yes"}
        )
    return lines


def _network(dice, buses):
    profiled, hours = dice.chance(0.5), np.arange(24)
    sources = [{"bus": "N0", "kind": "grid", "max_p_mw": ""}]
    sources += [{"bus": "N3", "kind": "generator", "max_p_mw": dice.amount(0.1, 0.8)}] * dice.chance(0.15)
    return {
        "net/buses": [
            {"name": f"N{n}", "kv": 11, "x": dice.amount(0, 3), "y": dice.amount(0, 3)} for n in range(buses)
        ],
        "net/loads": [
            {"name": f"P{n}", "bus": f"N{n}", "p_mw": dice.amount(0.1, 0.7)} for n in range(1, buses)
        ],
        "net/sources": sources,
        "net/batteries": [{"bus": "N5", "power_mw": 0.5, "energy_mwh": 2}] * dice.chance(0.2),
        "customers": [
            {"load": f"P{n}", "customers": dice.pick([1, 40, 300]), "class": ("home", "shop")[n % 2]}
            | {
                "priority": dice.pick([1, 1, 5]),
                "profile": dice.pick(["wave", "gaps"]) if profiled else "flat",
            }
            for n in range(1, buses)
        ],
        "profiles": {"hour": hours, "wave": (0.7 + 0.3 * np.cos(hours / 4)).round(2), "gaps": hours % 3 / 2},
    }


def _offers(dice, lines, spare, buses):
    def cost():
        return int(dice.rng.integers(2, 10))

    free = [line for line in lines if line["device"] in ("", "switch")]
    devices = [
        {"kind": kind, "sites": [line["name"]], "cost": cost()}
        for line in dice.some(free, 3)
        for kind in (
            dice.some(KINDS[line["device"] != "" :], dice.pick([1, 1, 2]))
            if line["closed"] == "yes"
            else KINDS[1:2]
        )
    ][:4]
    ties = [
        {"name": f"T{n}", "from_bus": f"N{one}", "to_bus": f"N{other}", "length_km": 1, "cost": cost()}
        | {"switch": dice.pick(KINDS[:2]), "rating_mva": dice.pick([0.5, 8])}
        for n, (one, other) in enumerate(spare[: dice.pick([1, 1, 2])])
    ]
    store = {"sites": [f"N{dice.rng.integers(1, buses)}"], "power_mw": dice.amount(0.2, 1), "cost": cost()}
    extra = dice.pick(
        [
            {"generators": [store | {"fuel_h": 6}]},
            {"batteries": [store | {"energy_mwh": 3}]},
            {"crews": {"most": 1, "cost_each": cost()}},
            {"generators": [store | {"fuel_h": 48}]},
        ]
    )
    ruling = dice.pick([{}, {}, {}, {"force": [{"asset": "T0"}]}, {"forbid": [{"asset": "T0"}]}])
    hardening = [
        {"asset": line["name"], "option": "vegetation", "cost": cost()} for line in dice.some(lines, 2)
    ]
    basis = dice.pick(["first cost", "first cost", "life-cycle"])
    return {
        "options": "options.csv",
        "basis": basis,
        "devices": devices,
        "ties": ties,
    } | extra | ruling, hardening


def _storms(dice, fragile, hardening, duration_h):
    rows, late = [], dice.chance(0.3)
    for storm in range(int(dice.rng.integers(3, 7))):
        head, share = {"scenario": storm, "weight": dice.amount(0.3, 2)}, dice.amount(0.1, 0.4)
        for asset in [name for name in fragile if dice.chance(share)] or [dice.pick(fragile)]:
            at_h = dice.amount(0, duration_h + 15 * (late and dice.chance(0.4)))
            row = head | {"asset": asset, "option": "", "fails_at_h": at_h, "repair_h": dice.amount(1, 12)}
            offered = any(offer["asset"] == asset for offer in hardening)
            rows += [row] + [row | {"option": "vegetation"}] * (offered and dice.chance(0.3))
    return rows


def _restoration(dice):
    return {
        "crews": dice.pick([1, 1, 2]),
        "ties": True,
        "isolation": "zone",
        "mobilisation_h": dice.pick([0, 2]),
        "switching_h": dice.pick([0.5, 1, 3]),
        "switch_during_event": dice.chance(0.2),
        "physics": dice.pick(["connectivity", "connectivity", "linear"]),
        "shedding": dice.pick(["partial", "partial", "sections"]),
        "shift_h": dice.pick([24, 24, 12]),
    }


def _objective(dice):
    risk = {"measure": dice.pick(["energy", "customer-hours", "cost"]), "alpha": dice.pick([0.5, 0.8])}
    risk |= {"mean_weight": dice.pick([0, 0, 0.4]), "weight_by_priority": dice.chance(0.2)}
    economics = {"lost_load_per_mwh": 9000, "cost_per_repair": dice.pick([0, 8000]), "cost_per_repair_h": 300}
    curve = dice.pick(
        [
            {"per": "customer", "points": [[2, 10], [8, 25], [24, 55]]},
            {"per": "kW", "points": [[0, 2], [4, 6], [9, 40]]},
        ]
    )
    return {
        "risk": risk,
        "economics": economics | ({"interruption_cost": {"home": curve}} if dice.chance(0.6) else {}),
    }
