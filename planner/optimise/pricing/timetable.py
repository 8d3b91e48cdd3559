"""When the crews of a storm start, and how much work they can have done by each hour."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.optimise.model_inputs.mutual_aid import AidCrews, aid_crews, arrived
from planner.optimise.model_inputs.periods import work_done_h
from planner.optimise.model_inputs.plan_links import AsBuilt
from planner.optimise.pricing.failure_forest import Failures
from planner.simulate.crews.jobs import crews_start_h
from planner.simulate.crews.roster import daily_rates
from planner.simulate.rows import only
from planner.simulate.simulator import Simulator, damage_of

_STORM_PERIODS = 8
_SLICES = np.arange(1, 9) / 8  # of a period
_GRADING = 1.7  # periods lengthen with time, since most load returns early


class Timetable:
    def __init__(self, simulator: Simulator, as_built: AsBuilt) -> None:
        catalogue, self._rules, self._as_built = simulator.catalogue, simulator.rules, as_built
        self._project: Ints = catalogue.project_of_build
        self._crews = simulator.crews_with(catalogue.nothing)
        every = simulator.crews_with(catalogue.crews, min(self._rules.most_aid, 1))
        self._extra_crew = only(every, np.arange(len(self._crews.pace), len(every.pace))[:1])
        self._own_rate, self._extra_rate = (
            float(daily_rates(one).sum()) for one in (self._crews, self._extra_crew)
        )
        self._no_aid = AidCrews(0.0, np.zeros(self._project.max(initial=-1) + 1))
        self.pace = float(every.pace.max(initial=0.0)) or 1.0

    def start_h(self, scenarios: Scenarios, scenario: int) -> float:
        if not self._rules.assessment_h:
            return float(scenarios.event_end_h[scenario]) + self._rules.mobilisation_h
        return crews_start_h(damage_of(scenarios), scenario, self._rules)

    def switched_h(self, scenarios: Scenarios, scenario: int) -> float:
        """The first switching by hand."""
        return float(scenarios.event_end_h[scenario]) + self._rules.switching_wait_h + self._rules.switching_h

    def aid(self, scenarios: Scenarios, scenario: int, near: Floats) -> AidCrews:
        if not self._rules.most_aid:
            return self._no_aid
        starts_h = self.start_h(scenarios, scenario)
        return aid_crews(scenarios, scenario, starts_h, self._rules, self._as_built, self._project, near)

    def waiting_h(self, scenarios: Scenarios, scenario: int, failures: Failures) -> Floats:
        """The edges of the periods until the crews start. Only in the last is the first switching done."""
        starts_h = self.start_h(scenarios, scenario)
        switched_h = min(self.switched_h(scenarios, scenario), starts_h)
        first_h = failures.fails_at_h.min(initial=switched_h)
        last_h = min(failures.fails_at_h.max(initial=first_h), switched_h)
        return np.append(np.linspace(first_h, last_h, _STORM_PERIODS + 1), [switched_h, starts_h])

    def repairs_h(self, jobs: Failures, extra_crews: float, called: float, periods: int) -> Floats:
        """The edges of the periods from the crews' start until about when they have done."""
        rate, aid_rate = self._own_rate + extra_crews * self._extra_rate or 1.0, called * self._extra_rate
        work_h, longest_h = float((jobs.chance * jobs.repair_h).sum()), jobs.repair_h.max(initial=0.0)
        late_h = (self._rules.first_aid_h + self._rules.last_aid_h) / 2
        lasts_h = min(work_h / rate, (work_h + aid_rate * late_h) / (rate + aid_rate))
        return np.asarray(
            (lasts_h + longest_h / self.pace + 1e-3) * (np.arange(periods + 1) / periods) ** _GRADING
        )

    def work_h(self, scenarios: Scenarios, scenario: int, edges_h: Floats) -> Floats:
        """By period: at least the mean work done so far by the crews, an extra one, and one of mutual aid."""
        starts_h, hour = self.start_h(scenarios, scenario), float(scenarios.start_hour[scenario])
        ends_h = (edges_h[:-1, None] + np.diff(edges_h)[:, None] * _SLICES).ravel()
        done_h, columns = np.zeros(len(ends_h)), np.zeros((len(edges_h) - 1, 3))

        def mean_h(so_far_h: Floats) -> Floats:
            """Work never falls, so its value at the end of each slice overstates its mean."""
            return np.asarray(so_far_h.reshape(-1, len(_SLICES)).sum(axis=1) / len(_SLICES))

        for column, crews in enumerate((self._crews, self._extra_crew)):
            if crews.night_pace == 1 and (crews.shift_h == 24).all():
                pace = crews.pace.sum()
                done_h, columns[:, column] = pace * ends_h, pace * (edges_h[:-1] + edges_h[1:]) / 2
            else:
                done_h = work_done_h(crews, starts_h, starts_h + ends_h, hour).sum(axis=0)
                columns[:, column] = mean_h(done_h)
        if self._rules.most_aid:  # each works as the extra crew does, once it has come
            present = arrived(self._rules, starts_h + ends_h - scenarios.event_end_h[scenario])
            columns[:, 2] = mean_h(np.cumsum(np.diff(done_h, prepend=0.0) * present))
        return columns
