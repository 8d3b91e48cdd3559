"""A zip of layers, unpacked into a scratch folder so that its files pass the same checks as any others."""

import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from planner.errors import InputError
from planner.network.formats.gis.catalogue import COMPANIONS, TABLE_SUFFIXES
from planner.tables.confinement import confining

MOST_UNPACKED_BYTES = 30 * 1024**3
_MOST_FILES = 20_000
_LOOSE = (".geojson", ".json", ".shp", ".gpkg", ".zip", *COMPANIONS, *TABLE_SUFFIXES)
GEODATABASE_PARTS = (".gdbtable", ".gdbtablx", ".gdbindexes", ".atx", ".spx", ".freelist", ".horizon")


class Unpacked:
    """The folders last as long as this does. The archive's own paths are never written to."""

    def __init__(self, archive: Path, inside: "Unpacked | None" = None) -> None:
        """A zip may hold zips, but those may hold no more."""
        self.depth: int = inside.depth + 1 if inside else 0
        if self.depth > 1:
            raise InputError(f"{archive.name}: lies within two other zips. Unpack them, and name the folder.")
        self.file: Path = inside.file if inside else archive  # the zip that the user has
        self._scratch = TemporaryDirectory(prefix="planner-layers-", dir=confining(archive))
        self._folders: dict[PurePosixPath, Path] = {}
        try:
            with zipfile.ZipFile(archive) as zipped:
                members = [(one, path) for one in zipped.infolist() if (path := _wanted(one))]
                self._refuse_excess(archive, [one for one, _ in members])
                for member, path in members:
                    with zipped.open(member) as packed, self._place(path, archive).open("wb") as file:
                        shutil.copyfileobj(packed, file)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(
                f"{archive.name}: cannot be unpacked ({error}). Unpack it yourself, or download it again."
            ) from None

    @property
    def folders(self) -> list[Path]:
        return [folder for _, folder in sorted(self._folders.items())]

    def _refuse_excess(self, archive: Path, members: list[zipfile.ZipInfo]) -> None:
        size = sum(member.file_size for member in members)
        room = min(MOST_UNPACKED_BYTES, shutil.disk_usage(self._scratch.name).free // 2)
        if size > room or len(members) > _MOST_FILES:
            raise InputError(
                f"{archive.name}: unpacks to {size / 1024**3:,.1f} GB in {len(members):,} files, and the "
                f"limit here is {room / 1024**3:,.1f} GB in {_MOST_FILES:,}. Unpack it yourself, and name "
                "the folder."
            )

    def _place(self, path: PurePosixPath, archive: Path) -> Path:
        if path.parent not in self._folders:
            name = path.parent.name if _is_plain(path.parent.name) else archive.stem
            folder = Path(self._scratch.name) / str(len(self._folders)) / (name if _is_plain(name) else "zip")
            folder.mkdir(parents=True)
            self._folders[path.parent] = folder
        return self._folders[path.parent] / path.name


def _wanted(member: zipfile.ZipInfo) -> PurePosixPath | None:
    path = PurePosixPath(member.filename.replace("\\", "/"))
    readable = path.suffix.casefold() in (*_LOOSE, *GEODATABASE_PARTS) or path.name in ("gdb", "timestamps")
    return path if readable and not member.is_dir() and _is_plain(path.name) else None


def _is_plain(name: str) -> bool:
    """Not hidden, not `..`, and on Windows not a drive or a stream."""
    return bool(name) and not name.startswith(".") and ":" not in name
