"""Fetch a feed, but only if it has changed."""

import json
import time
from pathlib import Path, PurePosixPath

import httpx

from runcut.schemas.errors import InputError, RuncutError
from runcut.schemas.settings import DownloadSettings
from runcut.tasks.lake.lake import Lake, key_of

_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_WORTH_RETRYING = {408, 425, 429, 500, 502, 503, 504}


class _PassingError(Exception):
    """A failure that another try may not meet."""


def _get(
    url: httpx.URL, shown: str, known: dict[str, str], limits: DownloadSettings
) -> tuple[bytes | None, dict[str, str]]:
    deadline, most = time.monotonic() + limits.timeout_seconds, limits.max_megabytes * 1e6
    too_large = InputError(f"{shown} is over {limits.max_megabytes:g} MB; raise max_megabytes")
    # Asking for no compression keeps a small reply from swelling past the limit in one piece.
    headers = known | {"Accept-Encoding": "identity"}
    with httpx.stream(
        "GET", url, headers=headers, timeout=limits.timeout_seconds, follow_redirects=True
    ) as reply:
        if reply.status_code == 304 and known:
            return None, known
        if reply.status_code in _WORTH_RETRYING:
            raise _PassingError(f"HTTP {reply.status_code}")
        if reply.status_code != 200:
            raise InputError(f"{shown} answered HTTP {reply.status_code}")
        if int(reply.headers.get("content-length", 0)) > most:
            raise too_large
        body = bytearray()
        for chunk in reply.iter_bytes():
            body += chunk
            if len(body) > most:
                raise too_large
            if time.monotonic() > deadline:
                raise _PassingError(f"not finished in {limits.timeout_seconds:g} s")
        return bytes(body), {
            ask: reply.headers[got] for got, ask in _VALIDATORS.items() if got in reply.headers
        }


def download(lake: Lake, address: str, limits: DownloadSettings) -> Path:
    """The lake's copy of the feed, brought up to date."""
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL as error:
        raise InputError(f"The timetable's address is not valid: {error}") from None
    shown = (
        f"{url.scheme}://{url.netloc.decode()}{url.path}"  # Keys in the address stay out of logs.
    )
    folder, name = lake.root / "feeds" / key_of(address), PurePosixPath(url.path).name
    copy, record = folder / "copy" / (name if name.strip(".") else "feed"), folder / "asked.json"
    known = json.loads(record.read_bytes()) if copy.exists() and record.exists() else {}
    for tried in range(limits.retries + 1):
        time.sleep(limits.retry_seconds * 2 ** (tried - 1) if tried else 0)
        try:
            body, validators = _get(url, shown, known, limits)
        except (httpx.RequestError, _PassingError) as error:
            cause = str(error) or type(error).__name__
            continue
        if body is not None:
            lake.replace(copy, body)
            lake.replace(record, json.dumps(validators).encode())
        return copy
    raise RuncutError(f"{shown} could not be fetched in {limits.retries + 1} tries: {cause}")
