"""Whether a shapefile is whole, and the code page of its text."""

import codecs
import re
from pathlib import Path

import pandas as pd

from planner.errors import InputError
from planner.network.formats.gis.gdal_paths import head
from planner.tables.decoding import decode

LETTERS = 10  # of a heading
BYTE_FOR_BYTE = "ISO-8859-1"
_UNSTATED_CODE_PAGES = (b"\x00", b"\x57")  # byte 29 of a .dbf file: none, or "this computer's"


def companions(path: Path) -> dict[str, Path]:
    """By ending. A dBASE table that stands alone needs none."""
    found = {one.suffix.casefold(): one for one in path.parent.iterdir() if one.stem == path.stem}
    if path.suffix.casefold() == ".dbf":
        return found
    if missing := [path.stem + suffix for suffix in (".shx", ".dbf") if suffix not in found]:
        raise InputError(
            f"{path.name}: the shapefile lacks its companion {' and '.join(missing)}. A shapefile is several "
            "files: copy the .shx, .dbf, .prj and .cpg files into the same folder."
        )
    # GDAL reads on without a word where a part is cut off or belongs to another export.
    if path.stat().st_size < 2 * int.from_bytes(head(path)[24:28], "big"):
        raise InputError(f"{path.name}: is cut short. Copy or export the shapefile again.")
    opening, features = head(found[".dbf"]), (found[".shx"].stat().st_size - 100) // 8
    rows, start, width = (int.from_bytes(opening[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    if rows != features or found[".dbf"].stat().st_size < max(start + rows * width, 32):
        raise InputError(
            f"{path.name}: its companions {path.stem}.dbf and {path.stem}.shx are cut short, or do not hold "
            "the same features. Export the shapefile again."
        )
    return found


def code_page(parts: dict[str, Path], stated: str | None) -> tuple[bool, str | None]:
    """Whether the text is ours to decode, and from what if it is not UTF-8. `stated` is the study's."""
    if ".cpg" in parts:
        named = _named_code_page(head(parts[".cpg"]))
        return True, stated if named in (None, "utf-8") else named
    return bool(stated) or head(parts[".dbf"])[29:30] in _UNSTATED_CODE_PAGES, stated


def _named_code_page(written: bytes) -> str | None:
    """Programs write `UTF-8`, `65001`, `ANSI 1252`, `88591` or nothing."""
    name = "".join(re.findall(r"[\w -]", written.decode("ascii", "ignore"))).strip()
    name = re.sub(r"^(?:ISO[ -]?)?8859[ -]?(\d+)$", r"iso8859-\1", name, flags=re.IGNORECASE)
    name = re.sub(r"^(?:ANSI|OEM)? ?(\d+)$", r"cp\1", name, flags=re.IGNORECASE)
    try:
        b"a".decode(name, errors="ignore")  # refuses the codecs that are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return None


def decoded(frame: pd.DataFrame, label: str, encoding: str | None) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """From text that was read byte for byte."""
    cells = {*frame.columns, *frame.select_dtypes(exclude="number").to_numpy().ravel().tolist()}
    foreign = sorted(cell for cell in cells if isinstance(cell, str) and not cell.isascii())
    if not foreign:
        return frame, ()
    text, notes = decode("\n\x1f".join(foreign).encode(BYTE_FOR_BYTE, "replace"), label, encoding)
    meant = dict(zip(foreign, text.split("\n\x1f"), strict=False))
    return frame.map(lambda cell: meant.get(cell, cell)).rename(columns=meant), notes
