-- For each trip in `tails`, its best $depth successors among `heads` for each range of `waits`.
-- Trips are numbered in order of start; `travel` has the possible moves.
--
-- No step pairs every trip with every other. A trip looks up the first departure that it can
-- reach at each place; only the best $depth places can hold one of its best $depth successors,
-- and the place that ranks r-th can hold at most $depth - r + 1 of them.
WITH departures AS (
    SELECT
        trip, place, start_s,
        -- The trip's number breaks ties, so that trips of no length make no cycle.
        start_s::BIGINT * $trip_count + trip AS moment,
        row_number() OVER (PARTITION BY place ORDER BY trip) AS turn
    FROM heads
),

arrivals AS (
    SELECT
        trip, least_s, below_s, deadhead_s,
        to_place AS place,
        end_s + deadhead_s AS there_s,
        (end_s + deadhead_s + least_s)::BIGINT * $trip_count + trip AS ready
    FROM tails
    JOIN travel ON from_place = tails.place
    CROSS JOIN waits
),

-- A heap for each trip, of scores with the departure's number in their last digits.
best_places AS (
    SELECT
        a.trip, least_s, below_s,
        min((start_s - there_s + $weight * deadhead_s)::BIGINT * $trip_count + d.trip, $depth) AS best
    FROM arrivals AS a
    ASOF JOIN departures AS d ON a.place = d.place AND a.ready < d.moment
    WHERE start_s - there_s < below_s
    GROUP BY ALL
),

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
