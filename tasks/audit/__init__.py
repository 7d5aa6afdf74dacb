"""The audit: check and price a schedule from its events alone.

It applies the same rules as the solver's rule engine, and shares no code with that or with the
event builder, so that a fault would have to be made twice to be published.

Where a new rule goes:

    duty.py      a limit on one duty, such as its spread or its number of splits; the gaps in it
    pieces.py    limits on pieces and the gaps between them, and the pay for gaps
    pauses.py    breaks, rests and unpaid time
    routes.py    a duty's routes, and the types of bus that it needs
    buses.py     the buses' outings, their price and their limits
    pay.py       what a duty costs
    limits.py    a limit on the whole schedule, such as the number of duties
    order.py     whether a duty's events follow on from each other
    schedule.py  whether each trip is driven once; blocks.py has the same for segments
    steering.py  pins, bans and pairs
"""
