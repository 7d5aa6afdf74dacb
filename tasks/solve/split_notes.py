"""What a scheduler should know of the split shifts: why they are many, and which are at night."""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from runcut.tasks.wording import clock_text, counted, some

_MANY_SPLITS = 0.2  # Of the duties.
_SHARP = 1.3  # The lower of the two peaks, over the service between them.
_LEAST_PEAK = 4  # Trips under way. So few are no peak.
_PEAK_MINUTES = 30  # A peak is averaged over this long, and the lull between over the next.
_LULL_MINUTES = 120
_DEAD_OF_NIGHT_S = 3 * 3600
_DAY_S = 24 * 3600


def night_notes(events: pl.DataFrame) -> list[str]:
    until_night = (_DEAD_OF_NIGHT_S - pl.col("start_s")) % _DAY_S
    splits = events.filter(until_night < pl.col("end_s") - pl.col("start_s"), kind="split")
    if not (duties := splits["duty_id"].unique().sort().to_list()):
        return []
    return [
        f"{counted(len(duties), 'duty has', 'duties have')} a split at night, over "
        f"{clock_text(_DEAD_OF_NIGHT_S)}: {some(duties, 8)}. The rules allow it. To forbid it, "
        "give the duty types that may split an earliest_start and a latest_end."
    ]


def peak_notes(trips: pl.DataFrame, split_duties: int, duties: int) -> list[str]:
    if split_duties <= _MANY_SPLITS * duties:
        return []
    starts, ends = (trips[end].sort().to_numpy() for end in ("start_s", "end_s"))
    minutes = np.arange(starts[0] // 60 * 60, ends[-1], 60)
    under_way = np.searchsorted(starts, minutes, "right") - np.searchsorted(ends, minutes, "right")
    if len(minutes) < _LULL_MINUTES + 2 * _PEAK_MINUTES:
        return []
    peaks = sliding_window_view(under_way, _PEAK_MINUTES).mean(axis=1)
    lulls = sliding_window_view(under_way, _LULL_MINUTES).mean(axis=1)
    begins = np.arange(_PEAK_MINUTES, len(lulls) - _PEAK_MINUTES)
    before = np.maximum.accumulate(peaks)[begins - _PEAK_MINUTES]
    after = np.maximum.accumulate(peaks[::-1])[::-1][begins + _LULL_MINUTES]
    lower_peak = np.minimum(before, after)
    best = np.argmax(lower_peak - lulls[begins])
    lull = begins[best]
    if lower_peak[best] < max(_LEAST_PEAK, _SHARP * lulls[lull]):
        return []
    first = np.argmax(peaks[: lull - _PEAK_MINUTES + 1])
    second = lull + _LULL_MINUTES + np.argmax(peaks[lull + _LULL_MINUTES :])

    def around(values: np.ndarray, at: np.integer, width: int) -> str:
        return f"{values[at]:.0f} around {clock_text(int(minutes[at + width // 2]))}"

    return [
        f"Sharp peaks call for split shifts, and {split_duties / duties:.0%} of duties are split. "
        f"The trips under way are {around(peaks, first, _PEAK_MINUTES)} and "
        f"{around(peaks, second, _PEAK_MINUTES)}, but only {around(lulls, lull, _LULL_MINUTES)}. "
        "A higher per_split gives fewer splits for more paid hours."
    ]
