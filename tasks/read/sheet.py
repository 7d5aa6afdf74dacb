"""The one way in which a user's table is read: find its header, trim it, and report its faults."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import polars as pl

from runcut.schemas.errors import InputError, suggestion
from runcut.tasks.read.cells import Row, readings
from runcut.tasks.read.clock import TIME_ADVICE, parse_clock

ROW = "_row"
MAX_FAULTS = 20
_HEADER_WITHIN = 30
_BATCH = 50_000


@dataclass(frozen=True)
class Layout:
    """The columns that a table must and may have, and other names that people give them."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def locate(self, header: list[str]) -> dict[str, list[int]]:
        """Where each column is, by the best of its names that the header has."""
        squeezed, found = [_squeeze(cell) for cell in header], {}
        for column in (*self.required, *self.optional):
            for name in map(_squeeze, (column, *self.synonyms.get(column, ()))):
                if name in squeezed:
                    found[column] = [at for at, cell in enumerate(squeezed) if cell == name]
                    break
        return found


def _squeeze(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).lower()


@dataclass
class Sheet:
    """A table as trimmed text, blank cells null, with each row's number in the column ROW."""

    name: str
    frame: pl.DataFrame
    headers: dict[str, str]  # The columns that the file has, and what it calls them.
    faults: list[tuple[int, str]] = field(default_factory=list)
    fault_count: int = 0

    def refuse(self, where: pl.Expr, column: str, cause: str) -> None:
        """Note a fault in each row where this holds. `finish` raises them together."""
        rows = self.frame.filter(where).select(ROW, column)
        self.fault_count += rows.height
        for number, value in rows.head(MAX_FAULTS).iter_rows():
            what = "is blank" if value is None else f"{str(value)[:80]!r} {cause}"
            header = self.headers.get(column, column)
            self.faults.append((number, f"{self.name}, row {number}, column {header}: {what}"))

    def require(self, *columns: str) -> None:
        for column in columns:
            self.refuse(pl.col(column).is_null(), column, "")

    def convert(self, column: str, value: pl.Expr, cause: str, into: str | None = None) -> None:
        """Replace text by its value, and refuse text that has none."""
        self.frame = self.frame.with_columns(_value=value)
        self.refuse(pl.col(column).is_not_null() & pl.col("_value").is_null(), column, cause)
        self.frame = self.frame.with_columns(pl.col("_value").alias(into or column)).drop("_value")

    def clock(self, column: str, into: str | None = None) -> None:
        self.convert(column, parse_clock(pl.col(column)), TIME_ADVICE, into)

    def number(self, column: str, least: float, most: float, whole: bool = False) -> None:
        text = pl.col(column)
        if most >= 1000:
            # 1,100 may be eleven hundred, and so may 1.100 where commas mark the decimals.
            commas = text.str.contains(",", literal=True).any()
            grouped = text.str.contains(r"^[1-9]\d{0,2}[.,]\d{3}$") & commas
            self.refuse(grouped, column, "could be thousands or decimals; leave the mark out")
        value = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        valid = value.is_between(least, most) & ((value == value.floor()) | (not whole))
        kind = "a whole number" if whole else "a number"
        value = pl.when(valid).then(value).cast(pl.Int64 if whole else pl.Float64)
        self.convert(column, value, f"is not {kind} from {least:,} to {most:,}")

    def unique(self, *key: str) -> None:
        """Collapse rows that repeat, and refuse those that share a key but differ."""
        self.frame = self.frame.unique(pl.exclude(ROW), keep="first", maintain_order=True)
        repeated = ~pl.struct(key).is_first_distinct() & pl.col(key[-1]).is_not_null()
        same = " and ".join(self.headers.get(column, column) for column in key)
        self.refuse(repeated, key[-1], f"has an earlier row with the same {same} but other values")

    def finish(self) -> pl.DataFrame:
        if self.faults:
            lines = [line for _, line in sorted(self.faults)[:MAX_FAULTS]]
            if self.fault_count > len(lines):
                lines.append(f"... and {self.fault_count - len(lines):,} more")
            raise InputError("\n".join(lines))
        return self.frame


def read_sheet(name: str, data: bytes, layout: Layout, notes: list[str]) -> Sheet:
    """Read the first table in the file that has the layout's required columns."""
    nearest: tuple[int, int, list[str]] | None = None
    for rows in readings(name, data, notes):
        for number, header in islice(rows, _HEADER_WITHIN):
            found = layout.locate(header)
            if all(column in found for column in layout.required):
                return _read_body(name, (number, header), rows, layout)
            if any(header) and (nearest is None or len(found) > nearest[0]):
                nearest = (len(found), number, header)
    if nearest is None:
        raise InputError(f"{name}: the file is empty")
    _, number, header = nearest
    found = layout.locate(header)
    missing = [column for column in layout.required if column not in found]
    unused = set(header) - {header[at] for at, *_ in found.values()}
    raise InputError(
        f"{name}, row {number}: no column {', '.join(missing)} among {str(header)[:300]}."
        + suggestion(missing[0], unused)
    )


def _read_body(name: str, head: Row, rows: Iterator[Row], layout: Layout) -> Sheet:
    header_row, header = head
    positions = {}
    for column, (position, *others) in layout.locate(header).items():
        if others:
            raise InputError(f"{name}, row {header_row}: two columns are both {column}")
        positions[column] = position
    schema = {ROW: pl.Int64, **dict.fromkeys(positions, pl.String)}
    parts, width = [pl.DataFrame(schema=schema)], len(header)
    while batch := list(islice(rows, _BATCH)):
        for number, cells in batch:
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{name}, row {number}: {len(cells)} cells under a header of {width}. "
                    "Does a value with the delimiter in it lack quotes?"
                )
            if len(cells) < width:
                cells += [""] * (width - len(cells))
        data = {column: [cells[at] for _, cells in batch] for column, at in positions.items()}
        parts.append(pl.DataFrame({ROW: [number for number, _ in batch], **data}, schema=schema))
    text = pl.col(*positions)
    frame = (
        pl.concat(parts)
        .with_columns(text.str.strip_chars().replace("", None))
        .filter(pl.any_horizontal(text.is_not_null()))
        .with_columns(pl.lit(None, pl.String).alias(c) for c in layout.optional if c not in schema)
    )
    return Sheet(name, frame, {column: header[at].strip() for column, at in positions.items()})
