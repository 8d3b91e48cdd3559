"""Defensive islanding. A scheme is one project, with an item for each branch that it opens."""

from collections.abc import Iterator

from planner.investment.kind import Item, Kind, Offering, Opens


class IslandingSchemes(Kind):
    name = "islanding scheme"

    def offers(self, offering: Offering) -> Iterator[Item]:
        grid = offering.grid
        for number, scheme in enumerate(offering.investment.islanding, 1):
            key, cost = f"investment.islanding.{number}.lines", scheme.cost / len(scheme.lines)
            for line in scheme.lines:
                if (asset := offering.asset(line, key)) is None:
                    continue
                if asset not in grid.branches.asset[grid.built]:
                    offering.problems.append(f"{key}: '{line}' cannot be opened. Name a branch.")
                yield Item(asset, scheme.name, cost, Opens(), slot=(number, asset), project=number)

    def label(self, option: str) -> str:
        return "islanding"
