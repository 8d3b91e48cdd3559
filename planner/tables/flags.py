"""Cells that say yes or no, or nothing."""

import re

MISSING = {"", "-", "–", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
TICKS = {"x", "✓", "✔"}
_YES = TICKS | {"1", "1.0", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si"}
_NO = {"0", "0.0", "false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"}

# Words that name a state outright, whichever way the heading asks.
STATES = {
    "overhead": dict.fromkeys(("oh", "ol", "ohl", "overhead", "aerial"), True)
    | dict.fromkeys(("ug", "cs", "underground", "cable", "buried"), False),
    "closed": dict.fromkeys(("closed", "nc", "normallyclosed"), True)
    | dict.fromkeys(("open", "normallyopen"), False),
}
ADVICE = {"overhead": "OH or UG", "closed": "open or closed"}


def read_flag(text: str, column: str, yes: bool | None) -> bool | None:
    """None where the cell is not clear. `yes` is what a yes means under the column's heading."""
    word = text.casefold()
    if (state := STATES.get(column, {}).get(re.sub(r"[\W_]", "", word))) is not None:
        return state
    if yes is None or word not in _YES | _NO:
        return None
    return (word in _YES) == yes
