"""What a partial duty must remember for the `ExtraRules`."""

from typing import NamedTuple


class Clocks(NamedTuple):
    """Each field packs a counter for each rule, and counts from that rule's last whole break."""

    run: int
    progress: int  # How many parts of each pattern have been taken, in four bits each.
    paused: int  # This and the next are kept only for a rule with `or_total`.
    elapsed: int


class Unpaid(NamedTuple):
    """Times here count from sign-on."""

    banked: int  # Unpaid if the duty goes on for long enough.
    central_at: int  # When a break had first lasted long enough to be central.
    # The breaks in the bank, two to a word and newest first: counters of length and end.
    newest: int
    older: int
    oldest: int


class PairState(NamedTuple):
    open: int  # A bit for each pair of which it has the earlier row, until the later is past.
    step: int  # How far it has followed a banned duty: an index into their tree, `steps`.


class Pieces(NamedTuple):
    number: int  # Of the piece in hand, from 1.
    length: int  # Of that piece so far.
    platform: int
    end: int  # When the last row ended.
    unpaid: int  # Of the gaps, splits aside.


class Resources(NamedTuple):
    clocks: Clocks
    rested: int
    unpaid: Unpaid
    changes: int  # Of bus.
    riding: int  # As a passenger, between two buses.
    pairs: PairState
    pieces: Pieces
    routes: int  # The set of those so far, if there is a max_routes.
    vehicles: int  # A bit for each type of bus that suits the outing so far.
