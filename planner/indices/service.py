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

    @cached_property
    def _heads(self) -> csr_matrix:
        """Loads by groups: customers, of whom a bus without any has a trace, to give it an availability."""
        customers = self.demand.customers
        return csr_matrix(self.groups[2].multiply(np.where(customers > 0, customers, 1e-9)[:, None]))

    @cached_property
    def _mw_by_profile(self) -> csr_matrix:
        """Profiles by loads."""
        demand, loads = self.demand, len(self.bus)
        return csr_matrix((demand.mw, (demand.profile, np.arange(loads))), (len(self.profiles.value), loads))

    @cached_property
    def _group_mw_by_profile(self) -> csr_matrix:
        return self._mw_by_profile @ self.groups[2]

    def indices(self, outcomes: Outcomes, scenarios: Scenarios) -> tuple[Floats, list[Floats]]:
        """SERVICE by scenarios, and BY_BUS by scenarios by groups. The window ends with the last repair."""
        _, critical, members = self.groups
        window_h = outcomes.last_repair_h
        lost_mwh = _grouped(outcomes.load_ens_mwh, members)
        demanded_mwh = _grouped(self._profile_h(scenarios.start_hour, window_h), self._group_mw_by_profile)
        out_h = _grouped(outcomes.load_outage_h, self._heads) / (np.ones(len(self.bus)) @ self._heads)
        available = 1 - ratio(out_h, window_h[:, None])
        by_bus = [lost_mwh, ratio(lost_mwh, window_h[:, None]), 1 - ratio(lost_mwh, demanded_mwh), available]
        rows, ordinary = self._recovery(outcomes, scenarios), int((~critical).sum())
        for chosen in (slice(ordinary), slice(ordinary, None)):
            rows += _supply(lost_mwh[:, chosen], demanded_mwh[:, chosen], available[:, chosen], window_h)
        return np.array(rows + self._interruptions(outcomes)), by_bus

    def demanded_mwh(self, start_hour: Floats, window_h: Floats) -> Floats:
        """By all loads together, in each scenario."""
        mw = self._mw_by_profile @ np.ones(len(self.bus))
        return np.asarray((self._profile_h(start_hour, window_h) * mw).sum(axis=1))

    def _recovery(self, outcomes: Outcomes, scenarios: Scenarios) -> list[Floats]:
        srt_h = np.maximum(outcomes.last_repair_h - scenarios.event_end_h, 0.0)
        eip = 100 * outcomes.repairs / max(self.equipment, 1)
        return [srt_h, eip, ratio(eip, srt_h)]

    def _interruptions(self, outcomes: Outcomes) -> list[Floats]:
        customers = self.demand.customers
        out_h, interrupted = (
            (each * customers).sum(axis=1) for each in (outcomes.load_outage_h, outcomes.load_interrupted)
        )
        everyone = float(customers[self.demand.mw > 0].sum())
        return [ratio(out_h, everyone), ratio(interrupted, everyone), ratio(out_h, interrupted), 60 * out_h]

    def _profile_h(self, start_hour: Floats, window_h: Floats) -> Floats:
        """Each profile's integral over the window, scenarios by profiles."""
        profiles = self.profiles

        def integral_h(hour: Floats) -> Floats:
            passed, within_h = np.divmod(hour, profiles.step_h)
            cycles, step = np.divmod(passed.astype(np.int64), profiles.value.shape[1])
            return np.asarray(
                cycles * profiles.total_h[:, -1:]
                + profiles.total_h[:, step]
                + profiles.value[:, step] * within_h
            )

        return (integral_h(start_hour + window_h) - integral_h(start_hour)).T


def _grouped(values: Floats, shares: csr_matrix) -> Floats:
    """The product, with each scenario's row in one piece, which is how it will be read."""
    return np.ascontiguousarray(values @ shares)


def _supply(lost_mwh: Floats, demanded_mwh: Floats, available: Floats, window_h: Floats) -> list[Floats]:
    """ENS, APNS, ESR and ASSAI over some groups."""
    ens_mwh = lost_mwh.sum(axis=1)
    esr = 1 - ratio(ens_mwh, demanded_mwh.sum(axis=1))
    return [ens_mwh, ratio(ens_mwh, window_h), esr, ratio(available.sum(axis=1), available.shape[1])]
