"""Indices of service and recovery: Miller's (2021), and those of IEEE 1366 taken for one event."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats
from planner.damage.scenarios import Scenarios
from planner.simulate.outcomes import Outcomes
from planner.simulate.system import Demand, ProfileTable

SERVICE = {
    "recovery.srt_h": ("SRT, system recovery time", "h"),
    "recovery.eip": ("EIP, equipment impact", "%"),
    "recovery.edrr": ("EDRR, equipment recovered an hour", "%/h"),
    "supply.ens_mwh": ("ENS, energy not supplied", "MWh"),
    "supply.apns_mw": ("APNS, average power not supplied", "MW"),
    "supply.esr": ("ESR, energy supplied ratio", ""),
    "supply.assai": ("ASSAI, service availability", ""),
    "critical_supply.ens_mwh": ("ENS of critical load", "MWh"),
    "critical_supply.apns_mw": ("APNS of critical load", "MW"),
    "critical_supply.esr": ("ESR of critical load", ""),
    "critical_supply.assai": ("ASSAI of critical load", ""),
    "customers.saidi_h": ("SAIDI, hours out a customer", "h"),
    "customers.saifi": ("SAIFI, interruptions a customer", ""),
    "customers.caidi_h": ("CAIDI, hours an interruption", "h"),
    "customers.cmi": ("Customer minutes interrupted", "min"),
}
BY_BUS = ("ens_mwh", "apns_mw", "esr", "assai")


def ratio(amount: Floats, whole: Floats | float) -> Floats:
    """NaN where there is no whole."""
    return amount / np.where(np.asarray(whole) > 0, whole, np.nan)


@dataclass(frozen=True, eq=False)
class Customers:
    """The loads, in groups: those of each bus, and then the critical ones of each bus."""

    demand: Demand
    profiles: ProfileTable
    bus: np.ndarray  # by load
    equipment: int  # what EIP is a share of

    @cached_property
    def groups(self) -> tuple[np.ndarray, np.ndarray, csr_matrix]:
        """Each group's bus, whether it is a critical one, and loads by groups."""
        served = np.flatnonzero(self.demand.mw > 0)
        load = np.concatenate([served, served[self.demand.critical[served]]])
        pairs = np.stack([np.arange(len(load)) >= len(served), self.bus[load]], axis=1)
        groups, group = np.unique(pairs, axis=0, return_inverse=True)
        members = csr_matrix((np.ones(len(load)), (load, group.ravel())), shape=(len(self.bus), len(groups)))
        return groups[:, 1], groups[:, 0] > 0, members

    def indices(self, outcomes: Outcomes, scenarios: Scenarios) -> tuple[Floats, Floats]:
        """SERVICE by scenarios, and BY_BUS by scenarios by groups. The window ends with the last repair."""
        _, critical, members = self.groups
        window_h, customers = outcomes.last_repair_h[:, None], self.demand.customers
        lost_mwh = outcomes.load_ens_mwh @ members
        demanded_mwh = self.demanded_mwh(scenarios.start_hour, window_h[:, 0]) @ members
        heads = np.where(customers > 0, customers, 1e-9)  # a bus without customers still has an availability
        available = 1 - ratio((outcomes.load_outage_h * heads) @ members / (heads @ members), window_h)
        by_bus = [lost_mwh, ratio(lost_mwh, window_h), 1 - ratio(lost_mwh, demanded_mwh), available]
        srt_h = np.maximum(outcomes.last_repair_h - scenarios.event_end_h, 0.0)
        eip = 100 * outcomes.repairs / max(self.equipment, 1)
        rows = [srt_h, eip, ratio(eip, srt_h)]
        for chosen in (~critical, critical):
            ens_mwh = lost_mwh[:, chosen].sum(axis=1)
            esr = 1 - ratio(ens_mwh, demanded_mwh[:, chosen].sum(axis=1))
            rows += [
                ens_mwh,
                ratio(ens_mwh, window_h[:, 0]),
                esr,
                ratio(available[:, chosen].sum(axis=1), chosen.sum()),
            ]
        out_h, interrupted = (
            (each * customers).sum(axis=1) for each in (outcomes.load_outage_h, outcomes.load_interrupted)
        )
        everyone = float(customers[self.demand.mw > 0].sum())
        rows += [ratio(out_h, everyone), ratio(interrupted, everyone), ratio(out_h, interrupted), 60 * out_h]
        return np.array(rows), np.array(by_bus)

    def demanded_mwh(self, start_hour: Floats, window_h: Floats) -> Floats:
        """Scenarios by loads."""
        profiles = self.profiles

        def integral_h(hour: Floats) -> Floats:
            passed, within_h = np.divmod(hour, profiles.step_h)
            cycles, step = np.divmod(passed.astype(np.int64), profiles.value.shape[1])
            return np.asarray(
                cycles * profiles.total_h[:, -1:]
                + profiles.total_h[:, step]
                + profiles.value[:, step] * within_h
            )

        return (integral_h(start_hour + window_h) - integral_h(start_hour)).T[
            :, self.demand.profile
        ] * self.demand.mw
