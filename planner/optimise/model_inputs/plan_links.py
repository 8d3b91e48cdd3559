"""How a plan enters the models: each asset, device and tie stands as a linear function of what is bought.

The models are laid out with every device and tie on offer in place, and the links undo those not bought.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats, Ints
from planner.network.grid import REMOTE_SWITCH, SWITCH
from planner.optimise.projects import Projects
from planner.simulate.simulator import Simulator
from planner.simulate.system import NONE
from planner.simulate.topology.zones import components


class AsBuilt:
    """How far each asset stands as built, so that its as-built failures happen.

    Hardening replaces an asset. A new tie is the reverse: it stands only once it is bought.
    """

    def __init__(self, simulator: Simulator) -> None:
        catalogue, project = simulator.catalogue, simulator.catalogue.project_of_build
        builds = np.append(catalogue.hardening_builds, np.flatnonzero(catalogue.ties))
        self.without_a_plan = simulator.grid.existing.astype(np.float64)
        self.replaced = csr_matrix(
            (
                np.where(np.arange(len(builds)) < len(catalogue.hardening_builds), 1.0, -1.0),
                (catalogue.asset_of_build[builds], project[builds]),
            ),
            shape=(len(self.without_a_plan), project.max(initial=-1) + 1),
        )
        self._replacing = self.replaced.T  # which scipy would otherwise make anew for every product

    def replaced_by_project(self, by_asset: Floats) -> Floats:
        """What each project takes away of something that is given by asset as built."""
        return np.asarray(self._replacing @ by_asset)

    def share(self, buy: Floats) -> Floats:
        return np.asarray(self.without_a_plan - self.replaced @ buy)


@dataclass(frozen=True, eq=False)
class Couplings:
    """Pairs of sections, or of zones, that are one unless a device is bought between them."""

    pairs: Ints
    group: Ints  # by element: those that are one as built share it. Empty without any pairs

    def reached(self, elements: Ints) -> Ints:
        """These elements, and those that may go down with them."""
        elements = np.setdiff1d(elements, [NONE])
        return np.flatnonzero(np.isin(self.group, self.group[elements])) if len(self.pairs) else elements

    def among(self, elements: Ints) -> Ints:
        """The rows of `pairs` within what `reached` returned."""
        return np.flatnonzero(np.isin(self.pairs[:, 0], elements))


NO_COUPLINGS = Couplings(np.zeros((0, 2), np.int64), np.zeros(0, np.int64))


class EquipmentLinks:
    """`parted_by` has a row for each coupling, with a 1 for each project that would part it."""

    def __init__(self, simulator: Simulator, projects: Projects) -> None:
        catalogue, self._projects = simulator.catalogue, len(projects)
        undecided = ~(projects.forbidden | projects.forced)[catalogue.project]
        ties = np.flatnonzero(catalogue.ties)
        self._tie_project = np.full(len(simulator.grid.branches) + 1, NONE)  # by branch
        self._tie_project[list(simulator.grid.unbuilt)] = np.where(
            undecided[ties], catalogue.project[ties], NONE
        )
        sides = np.concatenate([_sides(simulator, projects, level) for level in (SWITCH, REMOTE_SWITCH)])
        pairs, row = np.unique(sides[:, :2], axis=0, return_inverse=True)
        self.parted_by = csr_matrix(
            (np.ones(len(sides)), (row.ravel(), sides[:, 2])), (len(pairs), len(projects))
        )
        elements = simulator.equipped(~projects.forbidden[catalogue.project]).system.assets.elements
        self.couplings = Couplings(pairs, components(elements, *pairs.T)) if len(pairs) else NO_COUPLINGS

    def ties_among(self, branch: Ints, first: int) -> tuple[csr_matrix, Ints]:
        """A row over the projects for each edge that is a new tie, and by edge its number from `first` on."""
        project = self._tie_project[branch]
        new = project != NONE
        rows = csr_matrix(
            (np.ones(new.sum()), (np.arange(new.sum()), project[new])), (new.sum(), self._projects)
        )
        return rows, np.where(new, first + np.cumsum(new) - 1, NONE)


def _sides(simulator: Simulator, projects: Projects, level: int) -> Ints:
    """Rows of two sections and a project that parts them. From a remote switch up, of two zones."""
    catalogue, grid = simulator.catalogue, simulator.grid
    devices, project = catalogue.devices, catalogue.project[catalogue.fitted]
    assets = simulator.equipped(~projects.forbidden[catalogue.project]).system.assets
    sure = simulator.equipped(projects.forced[catalogue.project]).wiring.branches
    branch, at_from = devices.branch, devices.from_switch > 0
    there = np.where(at_from, sure.from_switch[branch], sure.to_switch[branch])
    parts = (np.maximum(devices.from_switch, devices.to_switch) >= level) & (there < level)
    parts &= sure.closed[branch] & ~projects.forbidden[project] & (assets.zone[sure.asset[branch]] != NONE)
    element = assets.element if level == SWITCH else assets.zone
    bus = np.where(at_from, sure.from_bus[branch], sure.to_bus[branch])
    rows = np.column_stack([element[grid.buses.asset[bus]], element[sure.asset[branch]], project])
    return np.asarray(rows[parts & (rows[:, 0] != rows[:, 1])], np.int64)
