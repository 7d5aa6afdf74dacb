"""How timetables reach the service: the inbox, downloads and schedules."""

import datetime as dt
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from feeds import write_feed
from helpers import cli

from runcut import InputError, RuncutError
from runcut.schemas.config.settings import DownloadSettings
from runcut.tasks.inbox.arrivals import Inbox
from runcut.tasks.inbox.download import download
from runcut.tasks.inbox.settings import load_settings, options_for
from runcut.tasks.lake.lake import Lake


def test_a_file_is_ready_once_it_has_stopped_changing(tmp_path):
    arrivals, file = Inbox(tmp_path, 5), tmp_path / "trips.csv"
    for ignored in ("trips.csv.part", ".trips.csv", "~$trips.xlsx"):
        (tmp_path / ignored).write_text("x")
    file.write_text("a")
    assert arrivals.ready(now=0) == arrivals.ready(now=4) == []
    file.write_text("ab")
    assert arrivals.ready(now=6) == arrivals.ready(now=10) == []
    assert arrivals.ready(now=11) == [file]


def test_half_a_zip_is_given_longer(tmp_path):
    arrivals, feed = Inbox(tmp_path, 5), write_feed(tmp_path / "feed.zip")
    feed.write_bytes(feed.read_bytes()[:200])
    assert [arrivals.ready(now) for now in (0, 59, 60)] == [[], [], [feed]]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who has a file open")
def test_a_stalled_writer_is_waited_for(tmp_path):
    arrivals = Inbox(tmp_path, 5)
    with (tmp_path / "trips.csv").open("w") as file:
        print("a", file=file, flush=True)
        assert arrivals.ready(now=0) == arrivals.ready(now=999) == []
    assert arrivals.ready(now=1000) == [tmp_path / "trips.csv"]


@pytest.fixture
def site():
    """A web server that gives the replies queued on it, and notes the requests."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.headers.get("If-None-Match"))
            status, body, headers = server.replies.pop(0)
            if status is None:
                finished.wait()
                return
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    server, finished = ThreadingHTTPServer(("127.0.0.1", 0), Handler), threading.Event()
    server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}/feed.zip?key=secret"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    finished.set()
    server.shutdown()


def fetch(site, lake, *replies, **limits):
    """And read it, as a good timetable is."""
    site.replies = list(replies)
    fetched = download(Lake(lake), site.url, DownloadSettings(retry_seconds=0, retries=2, **limits))
    body = fetched.path.read_bytes()
    fetched.keep()
    return body


def whole(body, **headers):
    return 200, body, {"Content-Length": str(len(body)), **headers}


def test_an_unchanged_feed_is_not_sent_again(site, lake):
    assert fetch(site, lake, whole(b"one", ETag="v1")) == b"one"
    assert fetch(site, lake, (304, b"", {})) == b"one"
    assert fetch(site, lake, whole(b"two")) == b"two"
    assert site.asked == [None, "v1", "v1"]


def test_passing_failures_are_tried_again(site, lake):
    cut_off = (200, b"on", {"Content-Length": "3"})
    assert fetch(site, lake, (503, b"", {}), cut_off, whole(b"one")) == b"one"
    with pytest.raises(RuncutError, match=r"feed.zip could not be fetched in 3 tries: timed out"):
        fetch(site, lake, *[(None, b"", {})] * 3, timeout_seconds=0.05)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((404, b"", {}), "feed.zip answered HTTP 404"),
        ((200, b"x" * 1001, {}), "is over 0.001 MB"),
        ((200, b"", {"Content-Length": "1001"}), "is over 0.001 MB"),
    ],
)
def test_lasting_failures_keep_the_last_copy(site, lake, reply, message):
    fetch(site, lake, whole(b"one", ETag="v1"))
    with pytest.raises(InputError, match=message):
        fetch(site, lake, reply, max_megabytes=0.001)
    assert fetch(site, lake, (304, b"", {})) == b"one"


def test_a_reply_that_was_cut_short_is_not_kept_under_its_etag(site, lake, tmp_path):
    old, new = (write_feed(tmp_path / "f.zip", routes=f"+{r},8,3").read_bytes() for r in "st")
    fetch(site, lake, whole(old, ETag="v1"))
    with pytest.raises(RuncutError, match="cut short"):
        fetch(site, lake, *[(200, new[:300], {"ETag": "v2"})] * 3)
    assert fetch(site, lake, (200, new, {"ETag": "v2"})) == new
    assert fetch(site, lake, (304, b"", {})) == new
    assert site.asked == [None, *["v1"] * 4, "v2"]


def test_validators_are_kept_only_for_a_copy_that_was_read(site, lake):
    fetch(site, lake, whole(b"good", ETag="v1"))
    site.replies = [whole(b"unreadable", ETag="v2")]
    download(Lake(lake), site.url, DownloadSettings())
    assert fetch(site, lake, (304, b"", {})) == b"good"
    # A table that ends only as the connection closes may have lost rows unseen, even twice.
    fetch(site, lake, *[(200, b"a,b\n", {"ETag": "v3"})] * 2)
    fetch(site, lake, whole(b"a,b\n1,2\n", ETag="v3"))
    assert site.asked == [None, "v1", "v1", "v1", None, None]


def test_a_table_of_unstated_length_is_taken_once_two_replies_agree(site, lake):
    short, full = (200, b"a,b\n1,2\n", {}), (200, b"a,b\n1,2\n3,4\n", {})
    assert fetch(site, lake, short, full, full, full) == full[1]
    with pytest.raises(RuncutError, match="may have been cut short"):
        fetch(site, lake, *[short, full] * 3)


def test_an_etag_that_is_not_ascii_goes_back_as_it_came(site, lake):
    fetch(site, lake, whole(b"one", ETag='"caf\xe9"'))
    assert fetch(site, lake, (304, b"", {})) == b"one"
    assert site.asked == [None, '"caf\xe9"']


def test_the_wait_that_a_server_asks_for_is_kept(site, lake, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    refusals = (429, b"", {"Retry-After": "120"}), (522, b"", {"Retry-After": "soon"})
    assert fetch(site, lake, *refusals, whole(b"one")) == b"one"
    assert waits == [120, 0]
    with pytest.raises(RuncutError, match="in 1 try: HTTP 503, and it asks for a wait of"):
        fetch(site, lake, (503, b"", {"Retry-After": "Fri, 31 Dec 2100 23:59:59 GMT"}))


SCHEDULE = '[schedule.nightly]\ncron = "0 3 * * *"\ntimetable = "feed.zip"\n'


def test_a_schedule_counts_days_in_its_own_time_zone(tmp_path):
    (tmp_path / "s.toml").write_text(
        f'{SCHEDULE}timezone = "Pacific/Auckland"\ndays_ahead = 1\ndays = 7'
    )
    settings = load_settings(tmp_path / "s.toml")
    options = options_for(
        settings, settings.schedule["nightly"], dt.datetime(2027, 1, 4, 14, tzinfo=dt.UTC)
    )
    assert (options.date, options.last_date) == (dt.date(2027, 1, 6), dt.date(2027, 1, 12))
    assert settings.schedule["nightly"].timetable == str(tmp_path / "feed.zip")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'{SCHEDULE}timezone = "Mars"', "line 4: 'Mars' is no time zone"),
        (f"{SCHEDULE}days_ahed = 1", "Did you mean 'days_ahead'"),
        ("[plan]\ntimelimit = 5", "line 2: unknown key 'timelimit'. Did you mean 'time_limit'"),
        ('[plan]\nrules = "none.toml"', "none.toml: no such file"),
        (f'[plan]\napart = [["a", "b"]]\n{SCHEDULE}days_ahead = 1', "[schedule.nightly]: its days"),
    ],
)
def test_bad_settings_stop_serve_before_it_starts(text, message, tmp_path, lake):
    (tmp_path / "s.toml").write_text(text)
    result = cli("serve", "--settings", tmp_path / "s.toml", "--lake", lake)
    assert (result.status, message in result.err) == (2, True), result.err
