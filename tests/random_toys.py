"""Random small studies that mix every feature."""

from planner.damage.scenarios import AS_BUILT
from tests.toys import Toy

SHAPES = ([0.5, 1.0, 1.5, 0.8], [1.4, 0.2, 0.6, 1.0])
SUN = [0.0, 1.0, 0.6, 0.0]


def random_network(rng, lines=6, batteries=0, generators=0, loops=0, ties=0, shapes=False, grid=True):
    toy = Toy(step_h=3.0)
    toy.source(0, *(() if grid else ("generator", 30.0)))
    for bus in range(1, lines + 1):
        toy.line(int(rng.integers(max(0, bus - 3), bus)), bus)
        shape = SHAPES[rng.integers(2)] if shapes else None
        critical = bool(rng.random() < 0.3)
        toy.load(bus, float(rng.integers(0, 5)) / 2, shape, critical=critical, priority=5 if critical else 1)
    for closed in [True] * loops + [False] * ties:
        toy.line(*map(int, rng.choice(lines + 1, 2, replace=False)), closed=closed)
    for _ in range(batteries):
        mwh = float(rng.integers(2, 9))
        bus, mw = int(rng.integers(1, lines + 1)), float(rng.integers(1, 4))
        toy.battery(bus, mw, mwh, start_e_mwh=mwh * rng.uniform(0.3, 1), min_e_mwh=0.2 * mwh)
    for number in range(generators):
        bus, mw = int(rng.integers(1, lines + 1)), float(rng.integers(1, 4)) / 2
        toy.source(bus, *(("pv", mw, SUN) if number % 2 else ("generator", mw)))
    return toy


def add_storms(rng, toy, count, options=0, chance=0.5, end_h=0.0, late_h=0.0, everything=False, whole=True):
    """So many assets get a cheap option that sometimes fails, and one also a dear one that never does."""
    assets = [row["id"] for row in toy.assets if everything or row["kind"] == "line"]
    chosen = rng.choice(len(assets), options, replace=False)
    cheap = {assets[one]: toy.option(assets[one], "poles", float(rng.integers(1, 5))) for one in chosen}
    if options:
        toy.option(assets[chosen[0]], "underground", 5.0)

    def hours(low, high):
        return float(rng.integers(low, high + 1)) if whole else float(rng.uniform(low, high))

    for _ in range(count):
        rows = []
        for asset in assets:
            if rng.random() < chance:
                fails_at_h = hours(0, end_h + late_h)
                rows.append((asset, hours(1, 5), fails_at_h, AS_BUILT))
                if asset in cheap and rng.random() < 0.3:
                    rows.append((asset, hours(1, 5), fails_at_h, cheap[asset]))
        toy.storm(*rows, weight=rng.uniform(0.2, 1), end_h=end_h, start_hour=hours(0, 23))
    return toy
