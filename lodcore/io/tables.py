"""Fracture traces and outlines from CSV text. Where a table is ambiguous, it is refused."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice, pairwise
from typing import NamedTuple

import numpy as np

from ..support.checks import Array

SEGMENT, VERTEX = ("x0", "y0", "x1", "y1"), ("x", "y")
DEGREES = (
    "the coordinates are longitude and latitude, which are not lengths: "
    "reproject them to a system in metres, such as UTM"
)

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_UNIT = re.compile(r"-?|[kcm]?m\^?[23²³]?|ft|\(.*\)|\[.*\]")
_ENDS = {
    "start": 0,
    "begin": 0,
    "from": 0,
    "a": 0,
    "0": 0,
    "1": 1,
    "2": 2,
    "end": 2,
    "to": 2,
    "b": 2,
}
_NAMES = {
    **dict.fromkeys(["x", "east", "easting", "xcoord", "pointx"], "x"),
    **dict.fromkeys(["y", "north", "northing", "ycoord", "pointy"], "y"),
    **dict.fromkeys(["lon", "long", "lng", "longitude", "lat", "latitude"], "degrees"),
    **dict.fromkeys(["permeability", "perm", "k", "fracturepermeability"], "permeability"),
}
# Best first: a table of vertices may have a row number called FID as well as a trace's id.
_IDS = ["fractureid", "traceid", "lineid", "fracture", "trace", "line", "id", "fid", "name"]
_ADD_HEADER = "add a header such as id,x0,y0,x1,y1,permeability or id,x,y"


class Trace(NamedTuple):
    """A polyline as a file gives it; `place` is its line or feature, for messages."""

    place: str
    points: Array
    permeability: float | None


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_traces(text: str) -> list[Trace]:
    table = _table(text)
    if "x0" in table.columns:
        return [
            Trace(f"line {row.line}", table.points([row], SEGMENT), table.permeability([row]))
            for row in table.rows
        ]
    if "id" not in table.columns:
        raise ValueError("columns x and y need an id column, to say which fracture a point is on")
    traces, seen = [], set()
    for name, group in groupby(table.rows, lambda row: table.cell(row, "id")):
        rows = list(group)
        if not name:
            raise ValueError(f"line {rows[0].line}: the id is empty")
        if name in seen:
            raise ValueError(
                f"line {rows[0].line}: id {name!r} was used before; keep its rows together"
            )
        if len(rows) < 2:
            raise ValueError(f"line {rows[0].line}: id {name!r} has one point only")
        seen.add(name)
        traces.append(
            Trace(f"line {rows[0].line}", table.points(rows, VERTEX), table.permeability(rows))
        )
    return traces


def read_ring(text: str) -> Array:
    table = _table(text)
    if "x" not in table.columns:
        raise ValueError("an outline needs one row per corner, with columns x and y")
    return table.points(table.rows, VERTEX)


@dataclass
class _Table:
    columns: dict[str, int]
    rows: list[_Row]

    def cell(self, row: _Row, name: str) -> str:
        index = self.columns.get(name, len(row.cells))
        return row.cells[index] if index < len(row.cells) else ""

    def number(self, row: _Row, name: str) -> float:
        cell = self.cell(row, name)
        if not _NUMBER.fullmatch(cell) or not math.isfinite(value := _value(cell)):
            raise ValueError(
                f"line {row.line}: {name} must be a plain, finite number "
                f"(no units or thousands separators), not {cell[:40]!r}"
            )
        return value

    def points(self, rows: list[_Row], names: tuple[str, ...]) -> Array:
        return np.array([self.number(row, name) for row in rows for name in names]).reshape(-1, 2)

    def permeability(self, rows: list[_Row]) -> float | None:
        given = {self.number(row, "permeability") for row in rows if self.cell(row, "permeability")}
        if len(given) > 1:
            raise ValueError(f"line {rows[0].line}: the rows of one id differ in permeability")
        return given.pop() if given else None


def _table(text: str) -> _Table:
    delimiter = max(";\t,| ", key=lambda mark: _fitness(text, mark))
    rows = list(_rows(text, delimiter))
    for index, row in enumerate(rows):
        if columns := _named_columns(row):
            header, rows = row, [r for r in rows[index + 1 :] if r.cells != row.cells]
            if rows and all(_UNIT.fullmatch(cell) for cell in rows[0].cells):
                del rows[0]
            if not rows:
                raise ValueError(f"line {header.line}: no rows follow the header")
            break
    else:
        first = next((i for i, row in enumerate(rows) if _numbers(row) >= 2), None)
        if first is None:
            raise ValueError("no row holds coordinates")
        if first and len(rows[first - 1].cells) >= len(rows[first].cells):
            line, cells = rows[first - 1]
            raise ValueError(
                f"line {line}: cannot tell the coordinates among {cells}; {_ADD_HEADER}"
            )
        header, rows = rows[first], rows[first:]
        columns = _guessed_columns(rows)
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} columns, but line {header.line} has "
                f"{len(header.cells)}; are there decimal commas in a comma-separated file?"
            )
    table = _Table(columns, rows)
    _check_decimal_marks(table, delimiter)
    return table


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """The rows that are not blank, less their empty cells at the end."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    text = text.replace("\u2212", "-").replace("\xa0", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            row = _Row(
                reader.line_num, cells[1:] if cells[:1] == ["#"] and delimiter == " " else cells
            )
            comment = cells and re.match(r"#(?!\d+$|[A-Z/0]+[!?]?$)", cells[0])  # not #1 or #N/A
            if cells and (not comment or _named_columns(row)):
                yield row
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def _fitness(text: str, delimiter: str) -> tuple[bool, int]:
    try:
        rows = list(islice(_rows(text[:100_000], delimiter), 100))
    except ValueError:
        return False, 0
    return any(map(_named_columns, rows)), sum(map(_numbers, rows))


def _named_columns(row: _Row) -> dict[str, int]:
    """The columns that `row` names, if it is a header."""
    names = [re.sub(r"\(.*\)|\[.*\]|_m$|[\W_]", "", cell.lower()) for cell in row.cells]
    columns: dict[str, int] = {}
    ends: dict[str, list[tuple[int, int]]] = {"x": [], "y": []}
    for index, name in enumerate(names):
        if name in _NAMES:
            if _NAMES[name] in columns and _NAMES[name] == "degrees":
                raise ValueError(f"line {row.line}: {DEGREES}")
            if _NAMES[name] in columns:
                raise ValueError(f"line {row.line}: two columns give {_NAMES[name]}")
            columns[_NAMES[name]] = index
        for axis, found in ends.items():
            end = name.removeprefix(axis) if name.startswith(axis) else name.removesuffix(axis)
            if end != name and end in _ENDS:
                found.append((_ENDS[end], index))
    if identifiers := [name for name in _IDS if name in names]:
        columns["id"] = names.index(identifiers[0])
    if len(ends["x"]) == len(ends["y"]) == 2:
        for axis, found in ends.items():
            columns.pop(axis, None)
            (_, columns[axis + "0"]), (_, columns[axis + "1"]) = sorted(found)
        return columns
    return columns if "x" in columns and "y" in columns else {}


def _guessed_columns(rows: list[_Row]) -> dict[str, int]:
    """The layout of a table without a header, from its width and its first column."""
    width, firsts = len(rows[0].cells), [row.cells[0] for row in rows]
    named = not any(_NUMBER.fullmatch(cell) for cell in firsts)
    whole = all(re.fullmatch(r"\d+([.,]0*)?", cell) for cell in firsts)
    runs = [list(group) for _, group in groupby(rows, lambda row: row.cells[0])]
    layouts = {2: VERTEX, 3: ("id", *VERTEX), 6: ("id", *SEGMENT, "permeability")}
    if width == 4 and named:
        layouts[4] = ("id", *VERTEX, "permeability")
    elif width == 4:
        could_be_vertices = all(
            len(run) > 1 and len({r.cells[-1] for r in run}) == 1 for run in runs
        )
        if not (whole and could_be_vertices):
            layouts[4] = SEGMENT
    elif width == 5 and (
        named or (whole and all(_value(a) + 1 == _value(b) for a, b in pairwise(firsts)))
    ):
        layouts[5] = ("id", *SEGMENT)
    elif width == 5 and not whole:
        layouts[5] = (*SEGMENT, "permeability")
    if width not in layouts or (width == 6 and not (named or whole)):
        raise ValueError(
            f"line {rows[0].line}: cannot tell what the {width} columns are; {_ADD_HEADER}"
        )
    return {name: index for index, name in enumerate(layouts[width])}


def _check_decimal_marks(table: _Table, delimiter: str) -> None:
    """Refuse commas that may group thousands."""
    cells = [
        (row.line, table.cell(row, name))
        for row in table.rows
        for name in table.columns.keys() - {"id"}
    ]
    commas = [(line, cell) for line, cell in cells if "," in cell and _NUMBER.fullmatch(cell)]
    if not commas:
        return
    line, cell = commas[0]
    if points := [(line, cell) for line, cell in cells if "." in cell]:
        raise ValueError(
            f"line {line} has a decimal comma in {cell!r}, but line {points[0][0]} has a point in "
            f"{points[0][1]!r}: use one decimal mark, and no thousands separators"
        )
    if delimiter != ";" and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", c) for _, c in commas):
        raise ValueError(
            f"line {line}: the comma in {cell!r} may mark decimals or thousands; use a point"
        )


def _numbers(row: _Row) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells)


def _value(cell: str) -> float:
    return float(cell.replace(",", "."))
