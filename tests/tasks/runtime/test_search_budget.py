"""What a time limit leaves for the search."""

import re

import pytest

from runcut.tasks.runtime.progress import Watcher, watched_by
from runcut.tasks.runtime.search_budget import whole_budget


@pytest.mark.parametrize(
    ("starting_s", "closing_s", "searching_s"),
    [(2, 0, 7.6), (2, 1.5, 6.1), (7, 1.5, 1.1), (30, 1.5, 1)],
)
def test_starting_and_publishing_count_but_leave_a_tenth(starting_s, closing_s, searching_s):
    watcher = Watcher()
    watcher.closing_s = closing_s
    with watched_by(watcher):  # Publishing 600 rows is taken to need 0.4 s.
        left = whole_budget(10, None, 600, began=100, ready=100 + starting_s)
    assert left.seconds == pytest.approx(searching_s)


@pytest.mark.parametrize(("starting_s", "told"), [(6, []), (7, ["7.0 s", "2.6 s"])])
def test_the_user_is_told_if_starting_took_most_of_the_limit(starting_s, told):
    notes = []
    watcher = Watcher()
    watcher.on_note = notes.append
    with watched_by(watcher):
        whole_budget(10, None, 600, began=100, ready=100 + starting_s)
    assert re.findall(r"\d+\.\d s", "".join(notes)) == told
