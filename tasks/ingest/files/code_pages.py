"""Guess the Windows code page of text that is not Unicode, from the alphabets that each serves.

General detectors need running prose, and get short lists of stop names wrong.
"""

import re

# Of equals the first is taken. The Latin ones have each language's letters beyond ASCII.
_LATIN = {
    "cp1252": (
        *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìíòóùúçï"),
        *("æøåéü", "åäöéšž", "áðéíóúýþæö", "õäöüšž"),
    ),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp1254": ("çğıöşüâİ",),
}
# The others have their commonest letters.
_OTHER = {
    "cp1251": ("оеаинтсрвлкіяьїзп",),
    "cp1253": ("αοιετσνηυρπκμλςάέίόήύ",),
    "cp1255": ("יהולמרתבאשנחכק",),
    "cp1256": ("اليمونرتبةعدسح",),
}

# These take two bytes a letter. Each has the bytes of its common letters, which come in runs.
_WIDE = {
    "cp932": rb"[\x81-\x9f][\x40-\xfc]",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp936": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6][\x40-\xfe]",
}


def _is_wide(data: bytes, page: str) -> bool:
    try:
        runs = set(re.findall(r"[^\x00-\x7f]+", data.decode(page)))
    except UnicodeDecodeError:
        return False
    letters = [letter.encode(page, "replace") for run in runs for letter in run]
    common = sum(bool(re.fullmatch(_WIDE[page], letter)) for letter in letters)
    return common >= max(4, 2 * len(runs), 0.85 * len(letters))


def guess_code_page(data: bytes) -> str:
    sample = data[:2_000_000]
    # A cut in the middle of a letter would not decode.
    lines = sample if len(sample) == len(data) else sample.rpartition(b"\n")[0]
    if page := next((page for page in _WIDE if _is_wide(lines, page)), None):
        return page
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]{1,40}", sample)))
    words = [word for word in words if not word.isascii()][:500]
    is_latin = 2 * sum(len(w) > 2 and min(w) > 127 for w in words) <= len(words)
    pages = _LATIN if is_latin else _OTHER

    def fit(page: str) -> int:
        # A word's first letter may be a capital; in the wrong page, those after it are mixed.
        texts = [word.decode(page, errors="replace") for word in words]
        text = "".join(t.lower() if t.isupper() else t[:1].lower() + t[1:] for t in texts)
        return max(sum(map(text.count, alphabet)) for alphabet in pages[page])

    # One odd name in a Western file must not turn it into something else.
    return max(pages, key=lambda page: fit(page) * (1.15 if page == "cp1252" else 1))
