"""Where each project is, how much of what it builds, what it costs and whom it serves."""

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats
from planner.case import Case
from planner.damage.fragility.attributes import numbers
from planner.evaluate.roll_up import entries_of, place_names
from planner.filing.customers_served import CustomersServed
from planner.investment.catalogue import Plan
from planner.investment.plans import plan_table

QUANTITIES = ["length_km", "poles", "devices", "power_mw", "energy_mwh", "crews"]
_MONEY = ["first_cost", "upkeep_per_year", "present_cost"]
_POLES_ESTIMATED = "Poles are estimated from the length and fragility.span_m."
_IN_A_MESH = "Customers served: it has no one set of customers, since supply has another path."


def asset_rows(case: Case, plan: Plan) -> pd.DataFrame:
    """A row for each item of the plan. A quantity that does not apply to it is NaN."""
    catalogue, table = case.catalogue, plan_table(plan, case.grid, case.catalogue)
    asset, devices, stores = catalogue.asset, catalogue.devices, catalogue.batteries
    on_line = (catalogue.hardening | catalogue.ties) & (np.array(case.grid.assets.kind)[asset] == "line")
    amounts, (poles, estimated) = {name: np.full(len(plan), np.nan) for name in QUANTITIES}, _poles(case)
    amounts["length_km"][on_line] = case.grid.assets.length_km[asset[on_line]]
    amounts["poles"][on_line] = poles[asset[on_line]]
    amounts["devices"][catalogue.fitted] = np.count_nonzero([devices.from_switch, devices.to_switch], axis=0)
    amounts["devices"][catalogue.ties] = 2  # a switch at each end
    amounts["power_mw"][catalogue.stores] = stores.discharge_mw
    amounts["energy_mwh"][catalogue.stores] = stores.max_e_mwh
    amounts["crews"][catalogue.crews] = catalogue.extra_crews[catalogue.crews]
    entries = entries_of(case, plan)
    return table[["project", "asset", "name", "option"]].assign(
        type=np.array([catalogue.kind[item].name for item in np.flatnonzero(plan)], object),
        **{place: np.array(names, object)[entries] for place, names in place_names(case).items()},
        **{name: each[plan] for name, each in amounts.items()},
        poles_estimated=(on_line & estimated[asset])[plan],
        **{name: each[plan] for name, each in vars(catalogue.life_cycle).items()},
    )


def project_rows(case: Case, plan: Plan, assets: pd.DataFrame) -> pd.DataFrame:
    """The rows of `asset_rows` by project, with the customers served and the remarks on both."""
    groups, served = assets.groupby("project"), CustomersServed(case.grid, case.catalogue, case.feeders)
    table = groups[["asset", "name", "type"]].first()
    for place in ("option", "feeder", "substation"):
        table[place] = groups[place].agg(lambda names: "; ".join(dict.fromkeys(names))).astype(object)
    table = table.assign(assets=groups.size(), life_years=groups["life_years"].min())
    table = table.join(groups[[*QUANTITIES, *_MONEY]].sum(min_count=1))
    customers = np.array([served.by(items) for items in case.problem.projects.items_held(plan)], np.float64)
    remarks = [
        [_POLES_ESTIMATED] * bool(estimated) + [_IN_A_MESH] * bool(np.isnan(count))
        for estimated, count in zip(groups["poles_estimated"].any(), customers, strict=True)
    ]
    return table.assign(customers_served=customers, remarks=pd.Series(remarks, table.index, object))


def _poles(case: Case) -> tuple[Floats, Bools]:
    """By asset, NaN for a cable, and whether the count is an estimate."""
    assets = case.grid.assets
    given = numbers(assets, "poles", np.zeros(len(assets), np.bool_), np.inf, [])
    estimated = assets.overhead & np.isnan(given)
    poles = np.where(estimated, assets.length_km * 1000 / case.settings.fragility.span_m, given)
    return np.where(assets.overhead, poles, np.nan), estimated
