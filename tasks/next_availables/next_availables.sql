-- For each trip in `tails`, its best $depth successors among `heads` straight on, and as many
-- after a meal break. Trips are numbered in order of start; `travel` has the possible moves.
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

waits (after_break, least_s, below_s) AS (
    VALUES (false, $min_layover, $min_break), (true, greatest($min_layover, $min_break), $never)
),

arrivals AS (
    SELECT
        trip, after_break, below_s, deadhead_s,
        to_place AS place,
        end_s + deadhead_s AS there_s,
        (end_s + deadhead_s + least_s)::BIGINT * $trip_count + trip AS ready
    FROM tails
    JOIN travel ON from_place = tails.place
    JOIN waits ON least_s < below_s
),

best_places AS (
    SELECT
        a.trip, after_break, below_s, deadhead_s, a.place, there_s, turn,
        row_number() OVER (
            PARTITION BY a.trip, after_break
            ORDER BY (start_s - there_s + $weight * deadhead_s)::BIGINT * $trip_count + d.trip
        ) AS place_rank
    FROM arrivals AS a
    ASOF JOIN departures AS d ON a.place = d.place AND a.ready < d.moment
    WHERE start_s - there_s < below_s
    QUALIFY place_rank <= $depth
),

candidates AS (
    SELECT * REPLACE (unnest(range(turn, turn + $depth - place_rank + 1)) AS turn)
    FROM best_places
)

SELECT
    c.trip,
    d.trip AS successor,
    after_break,
    start_s - there_s AS idle_s,
    deadhead_s,
    row_number() OVER (
        PARTITION BY c.trip, after_break
        ORDER BY (idle_s + $weight * deadhead_s)::BIGINT * $trip_count + d.trip
    ) AS rank
FROM candidates AS c
JOIN departures AS d USING (place, turn)
WHERE idle_s < below_s
QUALIFY rank <= $depth
ORDER BY c.trip, idle_s + $weight * deadhead_s, successor
