"""Studies small enough to work by hand, written from a few lines of text."""

from planner import api


def written(folder, lines, loads, storms, keys="", **files):
    """Each table is CSV text. The source is at bus S, and the other buses are those that lines lead to."""
    (folder / "net").mkdir(parents=True, exist_ok=True)
    header, *rows = (row.split(",") for row in lines.split())
    buses = dict.fromkeys(["S", *(row[header.index("to_bus")] for row in rows)])
    tables = {
        "net/buses": "name,kv " + " ".join(f"{bus},11" for bus in buses),
        "net/lines": lines,
        "net/loads": loads,
        "net/sources": "bus S",
        "storms": storms,
    }
    for name, text in (tables | files).items():
        (folder / f"{name}.csv").write_text(text.replace(" ", "\n").replace("~", " ") + "\n")
    (folder / "study.toml").write_text(
        f'network.source = "net"\nhazard.kind = "scenarios"\nhazard.file = "storms.csv"\n{keys}\n'
    )
    return folder


def star(folder):
    """Four feeders of one line and 1 MW each, with a crew for each. Poles keep a line standing.

    Line  km  Poles cost  District  Hours out in the mild storm (chance 0.9)  In the severe one
    A      1         100     north                                        10
    B      3         300     north                                                           50
    C      2         200     south                                                           30
    D      1         100     south                                                           10

    The tail is the worse storm, and the mean decides between plans of equal CVaR.
    With STAR_PRICES, a mean MWh is worth 30 over the ten years.
    """
    return written(
        folder,
        "name,from_bus,to_bus,length_km A,S,a1,1 B,S,b1,3 C,S,c1,2 D,S,d1,1",
        "name,bus,p_mw,customers pa,a1,1,10 pb,b1,1,10 pc,c1,1,30 pd,d1,1,10",
        "scenario,weight,asset,repair_h mild,0.9,A,10 severe,0.1,B,50 severe,0.1,C,30 severe,0.1,D,10",
        'network.assets = "districts.csv"\nnetwork.loads = "groups.csv"\nrestoration.crews = 4\nrisk.alpha '
        '= 0.9\ninvestment.options = "options.csv"\ninvestment.budget = 400\noptimiser.enumerate = '
        "false\noptimiser.gap = 0",
        options="asset,option,cost A,poles,100 B,poles,300 C,poles,200 D,poles,100",
        districts="asset,district A,north B,north C,south D,south",
        groups="load,group pc,Poor pd,poor",
    )


STAR_PRICES = {
    "economics.events_per_year": 2,
    "economics.lost_load_per_mwh": 1.5,
    "economics.discount_rate": 0,
    "economics.life_years": 10,
}


def bought(rows):
    return "".join(sorted(rows["name"]))


def by_year(programme):
    return {year: bought(rows) for year, rows in programme.schedule.groupby("year")}


def optimised(folder, **overrides):
    return api.optimise(folder, overrides=overrides, workers=1)
