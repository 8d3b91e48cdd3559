"""What the reader assumed, left out or doubts, gathered by subject."""

from collections import defaultdict

from planner.network.elements.draft import some


def engine_says(error: Exception) -> str:
    return f"OpenDSS says: {' '.join(str(error).split())[:200].rstrip('.')}"


class Findings:
    def __init__(self) -> None:
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)
        self._warnings: dict[str, dict[str, None]] = defaultdict(dict)

    def note(self, subject: str, *names: str) -> None:
        self._notes[subject].update(dict.fromkeys(names))

    def warn(self, subject: str, *names: str) -> None:
        self._warnings[subject].update(dict.fromkeys(names))

    def notes(self) -> list[str]:
        return _sentences(self._notes)

    def warnings(self) -> list[str]:
        return _sentences(self._warnings)


def _sentences(subjects: dict[str, dict[str, None]]) -> list[str]:
    return [f"{subject}: {some(list(names))}." for subject, names in subjects.items() if names]
