"""Small random studies that cross goals, limits and combined treatments with the other features.

Every plan that a study allows is listed and scored here. Only each load's loss, and the cost of ordinary
faults, come from the product: the limits, the costs and the objective are worked out afresh.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.api.case import open_case
from planner.execution.time_limit import Clock
from planner.optimise.optimiser import Request, planner_for

RATE, PRICE, REPAIR, DISCOUNT, YEARS = 0.5, 900.0, 500.0, 0.05, 30
LIVES = {
    "vegetation": (5, 0.0),
    "recloser": (25, 0.02),
    "generator": (20, 0.03),
}
MOST_PLANS = 300


class Offer(NamedTuple):
    asset: str
    option: str
    cost: float
    length_km: float = 0.0

    @property
    def present_cost(self):
        life, upkeep = LIVES.get(self.option, (YEARS, 0.0))
        return self.cost * (1 / annuity(life) + upkeep) * annuity(YEARS)


def annuity(years):
    return sum((1 + DISCOUNT) ** -year for year in range(1, years + 1))


@dataclass
class Crossed:
    offers: list
    keys: dict
    lines: pd.DataFrame
    loads: pd.DataFrame
    case: object = None

    def go_together(self, plan):
        for one, other in itertools.combinations(plan, 2):
            hardened = one.asset == other.asset and one.length_km and other.length_km
            if hardened and not (self.keys["investment.combine"] and "underground" not in (one[1], other[1])):
                return False
        return True

    def keeps(self, plan, demands=True):
        district = self.lines.set_index("name")["district"]
        for limit in self.keys["investment.limits"]:
            counted = [one for one in plan if limit.get("option", one.option) == one.option]
            places = {"feeder": "AB", "district": sorted(set(district))}.get(limit.get("each"), [None])
            for place in places:
                own = [
                    one for one in counted if place in (None, one.asset[0].upper(), district.get(one.asset))
                ]
                used = sum(1 if limit["of"] == "count" else getattr(one, limit["of"]) for one in own)
                if used > limit.get("most", math.inf) or (demands and used < limit.get("least", 0)):
                    return False
        return True

    def plans(self, budget):
        """Those within the budget and the caps."""
        forced = tuple(one for one in self.offers if {"asset": one[0], "option": one[1]} in self.forced)

        def grown(plan, first):
            yield plan
            for at, offer in enumerate(self.offers[first:], first):
                larger = (*plan, offer)
                fits = offer not in forced and sum(one.cost for one in larger) <= budget
                if fits and self.go_together(larger) and self.keeps(larger, demands=False):
                    yield from grown(larger, at + 1)

        return grown(forced, 0)

    @property
    def forced(self):
        return self.keys["investment.force"]

    @property
    def allowed(self):
        return [plan for plan in self.plans(self.keys["investment.budget"]) if self.keeps(plan)]

    def flags(self, plan):
        catalogue, assets = self.case.catalogue, self.case.grid.assets
        wanted = {one[:2] for one in plan}
        items = zip(catalogue.asset.tolist(), catalogue.option, strict=True)
        flags = np.array([(assets.name[asset], option) in wanted for asset, option in items])
        assert flags.sum() == len(plan)
        return flags

    def objective(self, plan):
        """The blend of the CVaR and the mean, or the present value of all costs and losses."""
        keys, storms, flags = self.keys, self.case.problem.scenarios, self.flags(plan)
        found, chance = self.case.quick.run(storms, flags), storms.weight / storms.weight.sum()
        weight = np.where(self.loads["group"] == "poor", keys["risk.weight_by_group"].get("poor", 1), 1.0)
        loss, tail = found.load_ens_mwh @ weight, 1 - keys["risk.mean_weight"]
        if for_worth := keys["optimiser.goal"] == "net-benefit":
            loss, tail = PRICE * loss + REPAIR * found.repairs, keys["optimiser.tail_weight"]
        cvar = (loss + np.maximum(loss - loss[:, None], 0) @ chance / (1 - keys["risk.alpha"])).min()
        risk = tail * cvar + (1 - tail) * (chance @ loss)
        if not for_worth:
            return risk
        year = self.case.settings.reliability and self.case.reliability.of(flags)
        ordinary = PRICE * (year.ens_mwh @ weight) + REPAIR * year.faults if year else 0.0
        return annuity(YEARS) * (RATE * risk + ordinary) + sum(one.present_cost for one in plan)

    def solve(self):
        request = Request(self.keys["investment.budget"], second_sample=False)
        with planner_for(self.case.problem, 1) as planner:
            return planner.solve(request, Clock(math.inf))


def crossed(seed, folder):
    """Feeders A and B of five lines each. Line A2 feeds bus a2, so a name begins with its feeder."""
    rng = np.random.default_rng(seed)
    ends = [(feeder, at) for feeder in "ab" for at in range(5)]
    buses = [f"{feeder}{at}" for feeder, at in ends]
    lines = pd.DataFrame(
        {
            "name": [bus.upper() for bus in buses],
            "from_bus": [f"{feeder}{rng.integers(max(at - 2, 0), at)}" if at else "S" for feeder, at in ends],
            "to_bus": buses,
            "length_km": rng.uniform(0.4, 2, 10).round(2),
            "device": [rng.choice(["", "", "switch"]) if at else "breaker" for _, at in ends],
            "rating_mva": rng.choice([2.5, 9]),
            "district": rng.permutation(["north", "south"] * 5),
        }
    )
    loads = pd.DataFrame({"bus": buses, "p_mw": rng.uniform(0.05, 0.5, 10).round(2)})
    loads["group"] = rng.permutation(["poor"] * 3 + [""] * 7)
    study = Crossed([], {}, lines, loads)
    _offer(study, rng)
    _choose_settings(study, rng, seed)
    hardening = pd.DataFrame([one[:3] for one in study.offers if one.length_km])
    tables = {
        "buses": pd.DataFrame({"name": ["S", *buses], "kv": 11}),
        "lines": lines.drop(columns="district"),
        "loads": loads.drop(columns="group"),
        "sources": pd.DataFrame({"bus": ["S"]}),
        "districts": lines[["name", "district"]].rename(columns={"name": "asset"}),
        "groups": pd.DataFrame({"load": [f"load:{at}" for at in range(10)], "group": loads["group"]}),
        "options": hardening.set_axis(["asset", "option", "cost"], axis=1),
    }
    (folder / "net").mkdir(parents=True)
    for name, table in tables.items():
        place = folder / "net" if name in ("buses", "lines", "loads", "sources") else folder
        table.to_csv(place / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(
        '[network]\nsource = "net"\nassets = "districts.csv"\nloads = "groups.csv"\n'
        '[hazard]\nkind = "hurricane"\n[investment]\noptions = "options.csv"\n'
        + "[reliability]\n"
        * (seed % 3 > 0)
    )
    study.case = open_case(folder, study.keys, {})
    return study


def _offer(study, rng):
    offers, keys = study.offers, study.keys
    for line in study.lines.sample(5, random_state=rng).itertuples():
        for option, per_km in (("poles", 9_000), ("vegetation", 3_000), ("underground", 16_000)):
            cost = round(per_km * rng.uniform(0.7, 1.3) * (0.5 + line.length_km / 2))
            offers.append(Offer(line.name, option, cost, line.length_km))
    if rng.random() < 0.5:
        sites = rng.choice(study.lines["name"][study.lines["device"] != "breaker"], 2, replace=False).tolist()
        keys["investment.devices"] = [{"kind": "recloser", "sites": sites, "cost": 6_000}]
        offers += [Offer(site, "recloser", 6_000) for site in sites]
    if rng.random() < 0.3:
        site = str(rng.choice(study.loads["bus"]))
        keys["investment.generators"] = [
            {"name": "generator", "sites": [site], "power_mw": 0.3, "fuel_h": 24, "cost": 12_000}
        ]
        offers.append(Offer(site, "generator", 12_000))
    keys["investment.force"] = [{"asset": offers[1].asset, "option": "vegetation"}] * (rng.random() < 0.25)


def _choose_settings(study, rng, seed):
    hardening = str(rng.choice(["poles", "vegetation"]))
    limits = [
        {"of": "length_km", "option": "underground", "most": round(rng.uniform(0.5, 2), 2) + 0.001},
        {"of": "cost", "each": "feeder", "least": int(rng.integers(1_000, 9_000)) + 0.5},
        {"of": "count", "option": hardening, "each": "district", "most": 1},
        {"of": "count", "most": int(rng.integers(2, 5))},
        {"of": "length_km", "option": hardening, "least": round(rng.uniform(0.5, 2), 2) + 0.001},
    ]
    study.keys |= {
        "seed": seed,
        "sampling.optimise": 20,
        "investment.combine": bool(rng.random() < 0.7),
        "investment.limits": [limit for limit in limits if rng.random() < 0.3],
        "optimiser.goal": ("least-risk", "net-benefit")[seed % 2],
        "optimiser.tail_weight": float(rng.choice([0, 0, 0.3])),
        "optimiser.enumerate": False,
        "optimiser.gap": 0.0,
        "risk.alpha": 0.8,
        "risk.mean_weight": float(rng.choice([0, 0, 0.5])),
        "risk.weight_by_group": {"poor": 3} if rng.random() < 0.4 else {},
        "restoration.crews": int(rng.integers(1, 4)),
        "restoration.mobilisation_h": float(rng.choice([0, 2])),
        "restoration.isolation": "zone"
        if "investment.devices" in study.keys or rng.random() < 0.3
        else "element",
        "restoration.physics": str(rng.choice(["connectivity", "connectivity", "linear"])),
        "economics.events_per_year": RATE,
        "economics.lost_load_per_mwh": PRICE,
        "economics.cost_per_repair": REPAIR,
    }
    budget = 60_000.5
    while any(True for _ in itertools.islice(study.plans(budget), MOST_PLANS, None)):
        budget -= 1_000
    study.keys["investment.budget"] = budget
