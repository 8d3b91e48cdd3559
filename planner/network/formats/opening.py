"""A look at the start of a file, to tell its format."""

from pathlib import Path

_OPENING_BYTES = 32_768


def opening_text(path: Path) -> str:
    """Its ASCII characters, whatever its encoding. Empty for a folder, or a file that cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            data = file.read(_OPENING_BYTES)
    except OSError:
        return ""
    return data.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")
