"""No script can run a program, load a library or write a file."""

from contextlib import suppress
from pathlib import Path

import pytest

from planner.errors import InputError
from planner.network.formats.opendss import guard
from planner.network.formats.opendss.syntax import full_name, parameters

SHAPE = "New Loadshape.s npts=2 interval=1 mult=[1 2]"
METER = "New EnergyMeter.m element=line.head\nsolve\n"
GENERATOR = "New Generator.g bus1=mid kv=11 kw=10"
REGULATOR = "New Transformer.t buses=[mid far] kvs=[11 11]\nNew RegControl.r transformer=t winding=2"
# The engine writes a file for each of these when it is not guarded.
WRITERS = [
    "solve\nexport voltages",
    "solve\nexpo voltages out.csv",
    "sa circuit",
    "solve\nsh voltages",
    "dump line.head",
    "var @do=export\nsolve\n@do voltages",
    'solve\n"export" voltages',
    f"{SHAPE} action=dblsave",
    f"{SHAPE} act=s",
    f"{SHAPE} a=d",
    f'{SHAPE} "action"=d',
    f"{SHAPE} action = (d)",
    f"{SHAPE}\n~ action=d",
    f"{SHAPE}\nm action=d",
    f"{SHAPE}\naction=d",
    f"{SHAPE}\ns.action=d",
    f"{SHAPE}\nloadshape.s.action=d",
    f"{SHAPE}\nNew Load.x bus1=mid\nselect loadshape.s\nmore action=d",
    f"{SHAPE}\nNew Load.x bus1=mid\nset object=loadshape.s\n~ action=d",
    f"{SHAPE}\nbatchedit loadshape..* action=d",
    f"{SHAPE}\nNew Loadshape.t like=s action=d",
    f"var @a=dblsave\n{SHAPE} action=@a",
    f"var @c=loadshape\n{SHAPE}\nedit @c.s action=d",
    "New object=Loadshape.s npts=2 mult=[1 2] action=d",
    "New Tshape.s npts=2 temp=[1 2] action=d",
    "New Tshape.s npts=2 temp=[1 2] minterval=60 d",
    "New Priceshape.s npts=2 price=[1 2] action=s",
    f"{METER}edit energymeter.m action=save",
    f"{METER}edit energymeter.m line.head 1 zonedump",
    f"{METER}set demandinterval=yes diverbose=yes\nsolve mode=daily number=2\nclosedi",
    f"{METER}estimate",
    f"{GENERATOR} debugtrace=yes",
    f"{GENERATOR} deb=y",
    f"{GENERATOR} dutystart=0 yes",
    f"{REGULATOR} tapdelay=2 yes",
    "New Storage.b bus1=mid kv=11 debugtrace=y",
    "New PVSystem.p bus1=mid kv=11 debugtrace=y",
    "set tracecontrol=yes",
    "set controlmode=static yes",
    "set rec=yes\nsolve",
    "set querylog=yes\n? line.head.length",
    "solve\nsolve mode=harmonics",
    "solve\ndistribute kw=10",
]
# A file by this name does not exist, and the engine says so if it tries to load it.
LOADERS = [
    f"{GENERATOR} usermodel=absent.so model=6",
    f"{GENERATOR} userm=absent.so",
    f"{GENERATOR} d=1 h=1 1 absent.so",
    f"{GENERATOR} shaftmodel=absent.so",
    f"{GENERATOR}\n~ u=absent.so",
    f"{GENERATOR}\nbatchedit generator..* usermodel=absent.so",
    "New Storage.b bus1=mid kv=11 dynadll=absent.so",
    "New Storage.b bus1=mid kv=11 class=1 absent.so",
    "New PVSystem.p bus1=mid kv=11 usermodel=absent.so",
    "New Capacitor.c bus1=mid kv=11\nNew CapControl.k element=line.head capacitor=c usermodel=absent.so",
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Where the engine would write. Returns what is there beside the script."""
    monkeypatch.chdir(tmp_path)
    engine_of = guard.new_engine

    def engine_here():
        engine = engine_of()
        engine.Basic.DataPath(str(tmp_path))
        return engine

    guard.commands()  # makes the engine that outlives this folder
    monkeypatch.setattr(guard, "new_engine", engine_here)
    return lambda: sorted(path.name for path in tmp_path.iterdir() if path.name != "feeder.dss")


def unguarded(script):
    """The engine's complaints when it is given each line as it stands."""
    from opendssdirect import DSSException

    engine, complaints = guard.new_engine(), ""
    for line in script.splitlines():
        try:
            engine.Text.Command(line)
        except DSSException as error:
            complaints += str(error)
    engine.Text.Command("clear")
    return complaints


@pytest.mark.parametrize("lines", WRITERS)
def test_nothing_is_written_where_the_bare_engine_writes(feeder, folder, tmp_path, lines):
    net, _ = feeder(after=lines)
    assert (folder(), net["load"].name[0]) == ([], "dairy")
    unguarded((tmp_path / "feeder.dss").read_text())
    assert folder()


@pytest.mark.parametrize("lines", LOADERS)
def test_no_library_is_loaded_where_the_bare_engine_tries(feeder, folder, tmp_path, lines):
    net, notes = feeder(lines)
    assert ("would load a library" in notes, net["warnings"]) == (True, [])
    assert "absent.so" in unguarded((tmp_path / "feeder.dss").read_text())


def test_no_program_runs_and_no_folder_is_made_or_entered(feeder, folder, tmp_path):
    lines = "DOScmd touch ran\ndos touch ran\nset editor=touch\nfileedit feeder.dss\nset datapath=made\ncd .."
    _, notes = feeder(after=lines)
    assert (folder(), Path.cwd(), "doscmd (2)" in notes) == ([], tmp_path, True)


@pytest.mark.parametrize(
    "line",
    [
        "new line.x ,= loadshape.s npts=1 mult=[1] action=d",
        "new 'loadshape.s\" npts=1 mult=[1] action=d \"'",
        "new loadshape.s npts=1 mult=[1] mean='1\" action=d \"'",
        "var @v=(1 action=d)\nnew loadshape.s npts=1 mult=[1] mean=@v",
        "new line.x bus1=mid bus2=x\x0bexport voltages",
        "select=x action=d",
    ],
)
def test_a_value_cannot_pass_for_a_property_or_command(feeder, folder, line):
    with suppress(InputError):
        feeder(after=line)
    assert folder() == []


def test_every_class_of_the_engine_is_known_and_the_inert_ones_name_no_file():
    assert {name.lower() for name in guard.new_engine().Basic.Classes()} == guard.CLASSES
    assert all(map(guard.is_inert, guard.NETWORK_CLASSES))


@pytest.mark.parametrize(
    "text", ['a=1 b = "x y",c=[1 2] d', "l(r:a-b) x=(1 2 +) ! y=2", "a=b/c //d", "a='x\"' {p q} z=(open"]
)
def test_words_are_split_as_the_engine_splits_them(text):
    parser, expected = guard.new_engine().Parser, []
    parser.CmdString(text)
    while (pair := (parser.NextParam(), parser.StrValue()))[1]:
        expected.append(pair)
    assert [(one.name, one.value) for one in parameters(text)] == expected


def test_an_abbreviation_means_the_first_name_and_a_whole_name_itself():
    assert [full_name(word, ("kvar", "kv", "kw")) for word in ("k", "KV", "x")] == ["kvar", "kv", ""]
