"""Unpack a stranger's zip: only plain files, only inside one folder, and only up to a size."""

import re
import shutil
import stat
import unicodedata
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from planner.bundles.manifest import ASK_AGAIN
from planner.errors import InputError

MOST_BYTES, MOST_FILES = 4 * 10**9, 50_000

_MOST_DEPTH = 3  # a workbook in a zip of layers in another such zip
_CHUNK_BYTES = 1 << 20
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile inflates the others without a limit
# What leads elsewhere on some system: separators, drives, streams, `..`, and the devices of Windows.
_UNSAFE_PART = re.compile(
    r"[\x00-\x1f\\:]|^[. ]*$|^(con|prn|aux|nul|conin\$|conout\$|com[0-9¹²³]|lpt[0-9¹²³]) *(\.|$)",
    re.IGNORECASE,
)
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


@dataclass
class Allowance:
    """What may still be unpacked."""

    size_bytes: int
    files: int

    def spend(self, size_bytes: int = 0, files: int = 0) -> None:
        self.size_bytes -= size_bytes
        self.files -= files
        if self.size_bytes < 0 or self.files < 0:
            raise InputError(
                f"A bundle may unpack to at most {MOST_BYTES / 1e9:g} GB in {MOST_FILES:,} files, counting "
                "what the zips and workbooks in it hold, and to half the free space of the temporary folder. "
                "This one is larger. Bundle a smaller study, or free some space."
            )


def unpack(archive: Path, folder: Path) -> list[str]:
    """Into an empty folder. Returns the names of the files."""
    allowance = Allowance(min(MOST_BYTES, shutil.disk_usage(folder).free // 2), MOST_FILES)
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = _members(zipped, allowance)
            _refuse_unsafe_names(members)
            for member in members:
                (path := folder / member.filename).parent.mkdir(parents=True, exist_ok=True)
                with path.open("x+b") as file:
                    _copy(zipped, member, file, allowance, folder, depth=0)
    except InputError:
        raise
    except DAMAGE as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"It cannot be unpacked ({reason}). {ASK_AGAIN}") from None
    return [member.filename for member in members]


def _members(zipped: zipfile.ZipFile, allowance: Allowance) -> list[zipfile.ZipInfo]:
    allowance.spend(files=len(zipped.infolist()))
    members = [one for one in zipped.infolist() if one.file_size or not one.filename.endswith("/")]
    # The stated sizes spare the work of unpacking. `_copy` counts the real ones.
    Allowance(allowance.size_bytes, 0).spend(sum(member.file_size for member in members))
    return members


def _refuse_unsafe_names(members: list[zipfile.ZipInfo]) -> None:
    seen: set[str] = set()
    for member in members:
        name = member.filename
        if any(_UNSAFE_PART.search(part) for part in name.split("/")):
            raise InputError(
                f"The name {name!r} could lead out of the folder that it is unpacked in. Rename the file, "
                "run the study again and bundle that run."
            )
        if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG):
            raise InputError(f"{name}: is a link or a device, and a bundle holds only files. {ASK_AGAIN}")
        if (folded := unicodedata.normalize("NFC", name).casefold()) in seen:
            raise InputError(f"{name}: is there twice, if letter case is ignored. {ASK_AGAIN}")
        seen.add(folded)


def _copy(
    zipped: zipfile.ZipFile,
    member: zipfile.ZipInfo,
    file: IO[bytes],
    allowance: Allowance,
    folder: Path,
    depth: int,
) -> None:
    """A member that is itself a zip, as results and workbooks are, counts with all that it holds."""
    if member.compress_type not in _BOUNDED_METHODS:
        raise InputError(f"{member.filename}: is compressed by a method other than Deflate. Zip it again.")
    with zipped.open(member) as packed:
        while chunk := packed.read(_CHUNK_BYTES):
            allowance.spend(len(chunk))
            file.write(chunk)
    try:
        inner = zipfile.ZipFile(file)
    except DAMAGE:
        return
    with inner:
        if depth == _MOST_DEPTH:
            raise InputError(f"{member.filename}: is a zip within too many others. {ASK_AGAIN}")
        for part in _members(inner, allowance):
            with TemporaryFile(dir=folder) as spare:
                _copy(inner, part, spare, allowance, folder, depth + 1)
