"""What a file geodatabase says that its codes mean: its coded domains, and the subtypes that choose them."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from planner.tables.columns import Described, as_text

Words = dict[str, str]  # by code


class Domains:
    def __init__(self, geodatabase: Path) -> None:
        self._words: dict[str, Words] = {}
        self._layers: dict[str, ElementTree.Element] = {}
        for item in _definitions(geodatabase):
            if (codes := item.find("CodedValues")) is not None:
                self._words[item.findtext("DomainName", "")] = _words(codes, "Code", "Name")
            else:
                self._layers[item.findtext("Name", "").casefold()] = item

    def subtype_column(self, layer: str) -> str:
        item = self._layers.get(layer.casefold())
        return "" if item is None else item.findtext("SubtypeFieldName", "")

    def described(self, layer: str, attributes: pd.DataFrame) -> pd.DataFrame:
        """With each code's description in its place. A subtype's own domain comes before the column's."""
        if (item := self._layers.get(layer.casefold())) is None:
            return attributes
        headings = {str(heading).casefold(): heading for heading in attributes}
        result, everywhere = attributes.copy(), np.ones(len(attributes), bool)

        def describe(heading: str, words: Words | None, rows: np.typing.NDArray[np.bool_]) -> None:
            if words and (column := headings.get(heading.casefold())) is not None:
                codes, values = pd.factorize(attributes[column].to_numpy(object), use_na_sentinel=False)
                cells = np.array([_described(value, words) for value in values], object)
                result[column] = pd.Series(np.where(rows, cells[codes], result[column]), dtype=object)

        for info in item.iterfind("GPFieldInfoExs/GPFieldInfoEx"):
            describe(info.findtext("Name", ""), self._words.get(info.findtext("DomainName", "")), everywhere)
        subtypes, by = item.find("Subtypes"), headings.get(self.subtype_column(layer).casefold())
        if subtypes is not None and by is not None:
            describe(str(by), _words(subtypes, "SubtypeCode", "SubtypeName"), everywhere)
            subtype = attributes[by].map(as_text).to_numpy()
            for one in subtypes:
                rows = subtype == one.findtext("SubtypeCode")
                for info in one.iterfind("FieldInfos/SubtypeFieldInfo"):
                    words = self._words.get(info.findtext("DomainName", ""))
                    describe(info.findtext("FieldName", ""), words, rows)
        return result


def _definitions(geodatabase: Path) -> Iterator[ElementTree.Element]:
    try:
        columns = pyogrio.raw.read(
            geodatabase, layer="GDB_Items", columns=["Definition"], read_geometry=False, LIST_ALL_TABLES="YES"
        )[3]
    except (DataLayerError, DataSourceError):  # a geodatabase of ArcGIS 9 has no such table
        return
    for text in columns[0]:
        if text and "<!DOCTYPE" not in text:  # only there can an entity be declared
            try:
                yield ElementTree.fromstring(text)
            except ElementTree.ParseError:
                continue


def _words(entries: ElementTree.Element, code: str, description: str) -> Words:
    return {one.findtext(code, "").strip(): one.findtext(description, "").strip() for one in entries}


def _described(value: object, words: Words) -> object:
    return Described(words[code], value) if words.get(code := as_text(value).strip()) else value
