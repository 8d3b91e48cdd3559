"""Which code page a text is in, when it is not Unicode.

Tables hold a few short names, which is too little for detectors that are made for prose. So each code page is
scored by the chance of the letters that it would give. The chances are rough tiers, and not fitted.
"""

import re
from collections.abc import Callable
from functools import partial
from math import log10
from typing import NamedTuple

from planner.tables.common_characters import HANGUL, SIMPLIFIED, TRADITIONAL

WESTERN = "cp1252"
_DOUBT = 2.0  # a code page that is within this power of ten of the likeliest could also be meant
_WORD = re.compile(rb"[A-Za-z]*(?:[\x80-\xff][\x40-\x7e]?[A-Za-z]*)+")
_MOST_WORDS = 300
_IMPOSSIBLE = 1e-9
_KANJI = SIMPLIFIED | TRADITIONAL


class Guess(NamedTuple):
    code_page: str
    rival: str = ""  # another that the text could as well be in
    sample: bytes = b""  # a word on which the two differ


def guess_code_page(data: bytes) -> Guess:
    words = list(dict.fromkeys(_WORD.findall(data)))[:_MOST_WORDS]
    scores = {
        page: prior + sum(_log_chance(word.decode(page, errors="replace"), chance) for word in words)
        for page, (prior, chance) in _CODE_PAGES.items()
    }
    best, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    differing = [word for word in words if word.decode(best, "replace") != word.decode(second, "replace")]
    if differing and scores[best] - scores[second] < _DOUBT:
        return Guess(best, second, differing[0])
    return Guess(best)


def _log_chance(word: str, chance: Callable[[str, str], float]) -> float:
    total = 0.0
    for before, letter in zip(f" {word}", word, strict=False):
        if letter.isascii():
            total += log10(0.04 if letter.islower() else 0.01)
        else:
            total += log10(_IMPOSSIBLE if letter == "\ufffd" else chance(before, letter))
        if before.isalpha() and letter.isalpha():
            total += log10(_chance_of_pair(before, letter))
    return total


def _chance_of_pair(before: str, letter: str) -> float:
    """A word seldom changes its script, or goes from a small letter to a capital."""
    scripts = {
        "latin" if one < "\u0250" else "alphabet" if one < "\u0500" else "wide" for one in (before, letter)
    }
    mixed = 1.0 if len(scripts) == 1 else 0.1 if "wide" in scripts else 0.001
    return mixed * (0.01 if before.islower() and letter.isupper() else 1.0)


def _western(before: str, letter: str) -> float:
    """Accents are scattered, so one seldom follows another."""
    if letter.lower() in "àáâãäåæçèéêëíîïñóôõöøúüß":
        chance = 0.02 if letter.islower() else 0.005
    else:
        chance = (
            0.002 if letter.lower() in "ìòùûýðþœšž\xa0°µ²³€£§–—\u2018\u2019“”„…×·ºª«»±½©®¿¡\xb4" else 0.0001
        )
    return chance if before.isascii() else chance / 10


def _alphabet(frequent: str, others: str, before: str, letter: str) -> float:
    small = letter.lower()
    chance = 0.06 if small in frequent else 0.012 if small in others else 0.001 if small in "№–—«»°" else 1e-5
    return chance * (0.4 if letter.isupper() and before.isalpha() else 0.7)


def _ideographs(page: str, everyday: tuple[int, int], common: frozenset[str], _: str, letter: str) -> float:
    """`everyday` is the range of codes in which the standard keeps the characters of ordinary use."""
    korean = page == "cp949"  # a few hundred syllables make nearly all of it, which is not so of Chinese
    if letter in common:
        return (0.95 if korean else 0.65) / len(common)
    if letter in "、。・ー\uff0c\uff08\uff09\uff1a\uff0d\u3000":
        return 0.001
    code = int.from_bytes(letter.encode(page, errors="replace"), "big")
    if everyday[0] <= code <= everyday[1]:
        return 2e-5 if korean else 1e-4
    return 2e-6 if letter >= "\u3000" and not "\ue000" <= letter < "\uf900" else 1e-7


def _japanese(before: str, letter: str) -> float:
    if "\u3041" <= letter <= "\u30f6":
        return 0.005
    if "\uff66" <= letter <= "\uff9f":  # half-width kana, which any other code page's bytes can pass for
        return 0.002
    return _ideographs("cp932", (0x889F, 0x9872), _KANJI, before, letter)


# The logarithm of each one's chance before the text is seen, and its chance of a letter after another.
_CODE_PAGES: dict[str, tuple[float, Callable[[str, str], float]]] = {
    WESTERN: (2.0, _western),
    "cp1251": (0.0, partial(_alphabet, "оаеинрстклв", "бгдёжзймпуфхцчшщыьэюяіїє")),
    "cp1253": (-0.5, partial(_alphabet, "αοιετνρσκς", "βγδζηθλμξπυφχψωάέήίόύώϊ")),
    "gb18030": (0.0, partial(_ideographs, "gb18030", (0xB0A1, 0xD7F9), SIMPLIFIED)),
    "cp950": (0.0, partial(_ideographs, "cp950", (0xA440, 0xC67E), TRADITIONAL)),
    "cp949": (0.0, partial(_ideographs, "cp949", (0xB0A1, 0xC8FE), HANGUL)),
    "cp932": (0.0, _japanese),
}
