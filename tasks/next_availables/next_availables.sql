-- A trip's *next availables* are the trips that its driver could take next, best first.
--
-- Trip j can follow trip i if there is a way from the end of i to the start of j, and the idle time
--
--     idle(i, j) = start(j) - end(i) - deadhead(i, j)
--
-- is at least i's recovery, and at least $least_gap unless j is the same bus's next segment.
-- Its score is idle(i, j) + $weight * deadhead(i, j), and lower is better. For each trip, and each
-- range of idle time, the query returns the $depth best. Ranges are ranked apart so that links long
-- enough for a break are not crowded out by short ones.
--
-- A "trip" is any row of work, and trips are numbered in order of start. The inputs are:
--
--     tails   the trips to find successors for; `onward` is the next segment of the same bus, or -1,
--             and `recovery_s` the least wait after it
--     heads   the trips that may be successors
--     travel  the time of each possible move between two places
--     waits   the ranges of idle time, from least_s up to but not including below_s
--
-- No step pairs every trip with every other. A trip looks up the first departure that it can
-- reach at each place; only the best $depth places can hold one of its best $depth successors,
-- and the place that ranks r-th can hold at most $depth - r + 1 of them.

-- Each place's departures, numbered in turn.
WITH departures AS (
    SELECT
        trip, place, start_s,
        -- The trip's number breaks ties, so that trips of no length make no cycle.
        start_s::BIGINT * $trip_count + trip AS moment,
        row_number() OVER (PARTITION BY place ORDER BY trip) AS turn
    FROM heads
),

-- When each trip's driver could be at each place, and ready to leave it after each least wait.
arrivals AS (
    SELECT
        trip, least_s, below_s, deadhead_s,
        to_place AS place,
        end_s + deadhead_s AS there_s,
        (there_s + greatest(least_s, $least_gap, recovery_s))::BIGINT * $trip_count + trip AS ready
    FROM tails
    JOIN travel ON from_place = tails.place
    CROSS JOIN waits
    WHERE below_s > greatest($least_gap, recovery_s)
),

-- The first departure at each of the best places. min(x, n) lists the n least values, and each
-- value is score * $trip_count + the departure's number, so that it sorts by score and holds both.
best_places AS (
    SELECT
        a.trip, least_s, below_s,
        min((start_s - there_s + $weight * deadhead_s)::BIGINT * $trip_count + d.trip, $depth) AS best
    FROM arrivals AS a
    ASOF JOIN departures AS d ON a.place = d.place AND a.ready < d.moment
    WHERE start_s - there_s < below_s
    GROUP BY ALL
),

-- Those first departures, and as many later ones at the same place as could still rank.
candidates AS (
    SELECT
        b.trip, onward, least_s, below_s, deadhead_s, d.place,
        end_s + deadhead_s AS there_s,
        unnest(range(turn, turn + $depth - place_rank + 1)) AS turn
    FROM (
        SELECT * EXCLUDE (best), unnest(best) % $trip_count AS first, generate_subscripts(best, 1) AS place_rank
        FROM best_places
    ) AS b
    JOIN departures AS d ON d.trip = first
    JOIN tails AS t ON t.trip = b.trip
    JOIN travel ON from_place = t.place AND to_place = d.place
),

successors AS (
    SELECT
        c.trip, d.trip AS successor, least_s, start_s - there_s AS idle_s, deadhead_s,
        idle_s + $weight * deadhead_s AS score
    FROM candidates AS c
    JOIN departures AS d USING (place, turn)
    WHERE idle_s < below_s AND d.trip != onward
    UNION ALL
    -- Staying on the same bus comes first, however many others leave sooner.
    SELECT t.trip, h.trip, least_s, start_s - end_s - deadhead_s AS idle_s, deadhead_s, -1
    FROM tails AS t
    JOIN heads AS h ON h.trip = t.onward
    JOIN travel ON from_place = t.place AND to_place = h.place
    JOIN waits ON start_s - end_s - deadhead_s BETWEEN least_s AND below_s - 1
)

SELECT
    trip,
    successor,
    least_s >= $min_break AS after_break,
    least_s AS least_idle_s,
    idle_s,
    deadhead_s,
    row_number() OVER (
        PARTITION BY trip, least_s ORDER BY score::BIGINT * $trip_count + successor
    ) AS rank
FROM successors
QUALIFY rank <= $depth
ORDER BY trip, score, successor
