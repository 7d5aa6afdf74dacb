"""Print a frame as a table, as CSV or as JSON."""

import json
from typing import Any

import polars as pl

_MOST_ROWS = 1000


def _plain(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 100 else f"{value:.4g}"
    text = "" if value is None else str(value)
    # Control characters in a user's text could redraw the terminal.
    return "".join(c if c.isprintable() else " " for c in text)


def table_text(frame: pl.DataFrame) -> str:
    rows = [
        frame.columns,
        *([_plain(value) for value in row] for row in frame.head(_MOST_ROWS).rows()),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [">" if kind.is_numeric() else "<" for kind in frame.dtypes]
    rows.insert(1, ["-" * width for width in widths])
    lines = [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    if frame.height > _MOST_ROWS:
        lines.append(f"... and {frame.height - _MOST_ROWS:,} more rows; --format csv gives all")
    return "\n".join(lines)


def _json(value: Any) -> str:
    return json.dumps(value, default=str, ensure_ascii=False)


def print_frame(frame: pl.DataFrame, form: str, key: str = "rows") -> None:
    frame = frame.with_columns(pl.selectors.decimal().cast(pl.Float64)) if form == "json" else frame
    if form == "json":
        finite = pl.when(pl.selectors.float().is_finite()).then(pl.selectors.float())
        print(_json({key: frame.with_columns(finite).to_dicts()}))
    elif form == "csv":
        awkward = [
            name
            for name, kind in frame.schema.items()
            if kind.is_nested() or kind in (pl.Duration, pl.Binary)
        ]
        texts = (
            pl.Series(
                name, [v if v is None else _json(v) for v in frame[name].to_list()], pl.String
            )
            for name in awkward
        )
        print(frame.with_columns(texts).write_csv(), end="")
    else:
        print(table_text(frame))
