"""A tiny GTFS feed to vary."""

import zipfile

DAYS = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
SCRIPT, FORMULA, QUOTED = "<script>alert(1)</script>", "=1+1", "o'ut\"x"
FILES = {
    "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,Alpha,50,8\nB,Bravo,50.09,8\nM,Mid,50.04,8",
    "routes": "route_id,route_short_name,route_type\nr,7,3",
    "calendar": f"{DAYS}\nwk,1,1,1,1,1,0,0,20270104,20270131",
    "trips": "route_id,service_id,trip_id\nr,wk,out\nr,wk,back",
    "stop_times": f"""{CALLS}
out,07:00:00,07:00:00,A,1
out,07:30:00,07:30:00,B,2
back,07:40:00,07:40:00,B,1
back,08:10:00,08:10:00,A,2""",
}


def write_feed(path, folders=("",), encoding="utf-8", **changes):
    """Write the feed as a zip. A file given as None is left out; `+text` is added to the usual."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in (FILES | changes).items():
            if text is not None:
                text = f"{FILES[name]}\n{text[1:]}" if text.startswith("+") else text
                for folder in folders:
                    archive.writestr(f"{folder}{name}.txt", text.encode(encoding))
    return path


def timetable(*trips):
    """trips.txt and stop_times.txt from lines such as "x wk b1: A 07:00 M 07:10 B 07:30".

    Before the colon are the trip and its service, and perhaps its block.
    """
    listed, calls = ["route_id,trip_id,service_id,block_id"], [CALLS]
    for line in trips:
        names, stops = (part.split() for part in line.split(": "))
        listed.append(",".join(["r", *names, ""][:4]))
        for at, (stop, time) in enumerate(zip(stops[::2], stops[1::2], strict=True)):
            calls.append(f"{names[0]},{time}:00,{time}:00,{stop},{at}")
    return {"trips": "\n".join(listed), "stop_times": "\n".join(calls)}
