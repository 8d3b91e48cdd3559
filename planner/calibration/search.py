"""Find the values that fit: Gauss-Newton steps on wide differences, and then rounds of a local quadratic."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats, Ints
from planner.calibration.emulator import Basis, Emulator, terms_of
from planner.calibration.identifiability import Choice, choose, settle
from planner.calibration.likelihood import BestFit, Likelihood
from planner.calibration.noise import scatter_of
from planner.calibration.observations import PEAK, Observation
from planner.calibration.parameters import SHIFT, ParameterSpace
from planner.calibration.replay import Replay, expected_summaries
from planner.execution.progress import Progress
from planner.execution.time_limit import OutOfTime

STAGE = "Fitting"
_MOST_STEPS, _USUAL_STEPS = 7, 4
# Of the posterior so far. The first rests on straight lines, so it is held in.
_ROUND_WIDTHS = (0.7, 1.0, 1.0)
_LEAST_CHANCE, _LEAST_SHAPE_ERROR = 0.1, 0.07  # in a design
_GROUP = 6
_FEWEST_FOR_SCATTER = 12
_MANY_BRANCHES = 1_000


@dataclass(frozen=True)
class Effort:
    """Events over all curves, which are shared out evenly within limits."""

    design: int = 200  # at each point of a design
    anchor: int = 4_000  # in the large runs that set the emulator's level
    draws: int = 400  # from the posterior
    risk_draws: int = 40  # of those, the ones whose CVaR is simulated
    risk_storms: int = 200  # for each of them
    rounds: int = len(_ROUND_WIDTHS)  # of the quadratic
    folds: int = 5  # groups of curves that are left out in turn

    def for_fold(self) -> "Effort":
        """Such a fit needs no intervals."""
        return replace(self, design=self.design // 2, anchor=self.anchor // 4, rounds=min(self.rounds, 1))

    def for_network(self, branches: int) -> "Effort":
        """An event is cheap on a small network, and says less."""
        times = int(np.clip(np.sqrt(_MANY_BRANCHES / max(branches, 1)), 1, 3))
        return replace(self, design=times * self.design, anchor=times * self.anchor)

    def design_events(self, curves: int) -> int:
        return max(self.design // max(curves, 4), 6)

    def anchor_events(self, curves: int) -> int:
        return max(self.anchor // max(curves, 4), 3 * _FEWEST_FOR_SCATTER)


@dataclass(frozen=True, eq=False)
class Fit:
    best: BestFit
    choice: Choice
    rounds: int  # of the quadratic; without any, the intervals rest on straight lines

    @property
    def space(self) -> ParameterSpace:
        return self.best.residuals.likelihood.space

    @property
    def complete(self) -> bool:
        return self.rounds == len(_ROUND_WIDTHS)


@dataclass(frozen=True, eq=False)
class Search:
    replay: Replay
    curves: Sequence[Observation]
    effort: Effort
    progress: Progress

    def run(self, space: ParameterSpace) -> Fit:
        """Raises OutOfTime only if not even one step could be made."""
        self.progress(STAGE, 0.0, "finding the level of damage")
        best, rounds = self._approach(space, self._start(space), 0.3), 0
        with suppress(OutOfTime):
            best = self._try_mutual_aid(best)
            for refined in self._refinements(best):
                best, rounds = refined, rounds + 1
        choice = choose(best)
        with suppress(OutOfTime):
            self.progress(STAGE, 0.9, "checking the fit against the simulator")
            likelihood = best.residuals.likelihood
            best = self._anchored(likelihood.space, likelihood.emulator, choice.point, 1.0).best(best.point)
            choice = settle(best.residuals, choice)
        self.progress(STAGE, 1.0, "")
        return Fit(best, choice, rounds)

    def _refinements(self, best: BestFit) -> Iterator[BestFit]:
        """Each round adds points where the posterior lies, and fits a quadratic to all so far.

        Only a few points share random numbers. If all did, those few events' luck would pass for a slope, and
        the data would seem to tell apart what they cannot.
        """
        space, events = best.residuals.likelihood.space, 0
        points, group, summaries = np.zeros((0, len(space))), np.zeros(0, np.int64), list[Floats]()
        for number, width in enumerate(_ROUND_WIDTHS[: self.effort.rounds]):
            self.progress(STAGE, 0.4 + 0.15 * number, f"refining, round {number + 1}")
            design = self._design(best, width, number)
            events = events or self._events(
                0.6, len(design) * self.effort.rounds, self.effort.design_events(len(self.curves))
            )
            own = len(points) + 1 + np.arange(len(design)) // _GROUP
            summaries.extend(self._simulate(space, design, events, own))
            points, group, centre = np.concatenate([points, design]), np.append(group, own), design[0]
            emulator = Emulator.fitted(
                Basis.spanning(centre, design, True), points, np.array(summaries), group
            )
            best = self._anchored(space, emulator, centre, 0.25).best(centre)
            yield best

    def _events(self, share_of_time: float, points: int, wanted: int) -> int:
        seconds, curves = share_of_time * self.replay.clock.left_s(), len(self.curves)
        return self.replay.affordable(seconds, points, curves, wanted)

    def _simulate(
        self, space: ParameterSpace, points: Floats, events: int, group: Ints | None = None
    ) -> Floats:
        group = np.zeros(len(points), np.int64) if group is None else group
        return self.replay.summaries([space.study_at(point) for point in points], group, self.curves, events)

    def _start(self, space: ParameterSpace) -> Floats:
        """Shift the fragility until the peaks are about right, since without damage there is no slope."""
        point, earlier = np.zeros(len(space)), None
        self.replay.shares(space.study, self.curves[:1], 1)  # loads the kernels, which would spoil the timing
        while True:
            shares = self.replay.shares(space.study_at(point), self.curves, 8)
            pairs = zip(self.curves, shares, strict=True)
            excess = np.mean(
                [expected_summaries(one, own)[0, PEAK] - one.observed[PEAK] for one, own in pairs]
            )
            moved = point[SHIFT] + 0.12 * np.sign(excess)
            crossed = earlier is not None and earlier * excess < 0
            if abs(excess) < 0.7 or crossed or not space.bounds[0, SHIFT] <= moved <= space.bounds[1, SHIFT]:
                return point
            point[SHIFT], earlier = moved, excess

    def _approach(self, space: ParameterSpace, point: Floats, share_of_time: float) -> BestFit:
        most = self.effort.design_events(len(self.curves))
        events = self._events(
            share_of_time, _USUAL_STEPS * (2 * len(space) + 8), min(most, max(most // 2, 4))
        )
        stage, best = self.replay.clock.share(1.5 * share_of_time), None
        with suppress(OutOfTime):
            for step in range(_MOST_STEPS):
                self.progress(STAGE, 0.05 * (step + 1), f"step {step + 1}")
                best, better = self._step(space, point, events)
                if better is None:
                    break
                point, best = better, replace(best, point=better)
                if step + 1 < _MOST_STEPS and stage.over():
                    break
        if best is None:
            raise OutOfTime
        return replace(best, point=point)

    def _step(self, space: ParameterSpace, point: Floats, events: int) -> tuple[BestFit, Floats | None]:
        """The linear fit about a point, and a point towards it that the simulator finds clearly better."""
        design = _axes(space, point, 0.25)
        summaries = self._simulate(space, design, events)
        emulator = Emulator.fitted(
            Basis.spanning(point, design, False), design, summaries, np.zeros(len(design), np.int64)
        )
        likelihood = self._anchored(space, emulator, point, 0.1)
        best, luck = likelihood.best(point), likelihood.emulator.at(point) - summaries[0]
        move = best.point - point
        move /= max(np.abs(move / space.prior_sd).max() / 1.2, 1.0)
        trials = np.array([space.feasible(point + share * move) for share in (1.0, 0.5, 0.2)])
        found = zip(trials, self._simulate(space, trials, events), strict=True)
        scores = [best.residuals.objective_of(trial, own + luck) for trial, own in found]
        gain = best.residuals.objective_of(point, summaries[0] + luck) - min(scores)
        return best, trials[int(np.argmin(scores))] if gain > 1 else None

    def _try_mutual_aid(self, best: BestFit) -> BestFit:
        """Only where the study's own workforce cannot give the curves' shapes."""
        space, noise = best.residuals.likelihood.space, best.residuals.noise
        if space.study.settings.restoration.mutual_aid or max(noise.shape_error, noise.work_error / 3) < 0.06:
            return best
        wider = space.with_mutual_aid()
        aided = self._approach(wider, np.append(best.point, np.zeros(len(wider) - len(space))), 0.3)
        return aided if aided.log_evidence > best.log_evidence else best

    def _design(self, best: BestFit, width: float, number: int) -> Floats:
        """Points where the posterior would lie if the data were no better than fair, led by its centre.

        A design as narrow as the posterior of very good data gives noisy slopes, which narrow it further.
        """
        likelihood, noise = best.residuals.likelihood, best.residuals.noise
        space, rng = likelihood.space, np.random.default_rng([self.replay.seed, number])
        chance, shape_error = max(noise.chance, _LEAST_CHANCE), max(noise.shape_error, _LEAST_SHAPE_ERROR)
        fair = likelihood.under(noise._replace(chance=chance, shape_error=shape_error))
        draws = np.array([fair.draw(best.point, rng) for _ in range(terms_of(len(space)) + len(space))])
        centre = space.feasible(best.point)
        spread = width * (draws - draws.mean(axis=0)) + rng.normal(0, 0.05 * space.prior_sd, draws.shape)
        return np.concatenate([_axes(space, centre, 0.15), [space.feasible(centre + one) for one in spread]])

    def _anchored(self, space: ParameterSpace, emulator: Emulator, point: Floats, size: float) -> Likelihood:
        """`size` is this run's share of the largest."""
        replay, curves = self.replay, self.curves
        wanted = max(int(size * self.effort.anchor_events(len(curves))), 2 * _FEWEST_FOR_SCATTER)
        seconds = 0.6 * size**1.5 * replay.clock.left_s()
        events = replay.affordable(seconds, 1, len(curves), wanted, _FEWEST_FOR_SCATTER)
        runs = list(zip(curves, replay.shares(space.study_at(point), curves, events), strict=True))
        return Likelihood(
            space,
            emulator.through(point, np.array([expected_summaries(*run) for run in runs])),
            np.array([one.observed for one in curves]),
            np.array([scatter_of(*run) for run in runs]),
            events,
            np.unique([one.storm.name for one in curves], return_inverse=True)[1],
        )


def _axes(space: ParameterSpace, centre: Floats, width: float) -> Floats:
    """The centre, and a step to each side along each axis: `width` of the prior, or at least one crew."""
    points = [centre]
    for number, parameter in enumerate(space.parameters):
        step = width * parameter.prior_sd
        if parameter.whole:
            step = max(step, np.log1p(1 / parameter.value(centre[number])))
        offset = step * np.eye(len(space))[number]
        points += [space.feasible(centre + offset), space.feasible(centre - offset)]
    return np.array(points)
