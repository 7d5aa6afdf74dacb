"""Guess the Windows code page of text that is not Unicode, from the alphabets that each serves.

General detectors need running prose, and get short lists of stop names wrong.
"""

import re

# For each Latin code page, the non-ASCII letters of each language that uses it. A tie goes to the
# first page.
_LATIN = {
    "cp1252": (
        *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìíòóùúçï"),
        *("æøåéü", "åäöéšž", "áðéíóúýþæö", "õäöüšž"),
    ),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp1254": ("çğıöşüâİ",),
}
# For other scripts, the commonest letters.
_OTHER = {
    "cp1251": ("оеаинтсрвлкіяьїзп",),
    "cp1253": ("αοιετσνηυρπκμλςάέίόήύ",),
    "cp1255": ("יהולמרתבאשנחכק",),
    "cp1256": ("اليمونرتبةعدسح",),
}

# For Japanese, Korean and Chinese pages, the two bytes of a common character.
_DOUBLE_BYTE = {
    "cp932": rb"[\x81-\x9f][\x40-\xfc]",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp936": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6][\x40-\xfe]",
}
_SAMPLE_BYTES = 2_000_000
_SAMPLE_WORDS = 500
_WESTERN_BIAS = 1.15  # One odd name in a Western file must not turn it into something else.


def _is_double_byte(data: bytes, page: str) -> bool:
    """Such text is nearly all common characters, in runs. Accented Latin letters come singly."""
    try:
        runs = set(re.findall(r"[^\x00-\x7f]+", data.decode(page)))
    except UnicodeDecodeError:
        return False
    letters = [letter.encode(page, "replace") for run in runs for letter in run]
    common = sum(bool(re.fullmatch(_DOUBLE_BYTE[page], letter)) for letter in letters)
    return common >= max(4, 2 * len(runs), 0.85 * len(letters))


def guess_code_page(data: bytes) -> str:
    sample = data[:_SAMPLE_BYTES]
    # A cut in the middle of a letter would not decode.
    lines = sample if len(sample) == len(data) else sample.rpartition(b"\n")[0]
    for page in _DOUBLE_BYTE:
        if _is_double_byte(lines, page):
            return page
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]{1,40}", sample)))
    words = [word for word in words if not word.isascii()][:_SAMPLE_WORDS]
    # In other scripts, most of these words have no ASCII letter at all.
    is_latin = 2 * sum(len(w) > 2 and min(w) > 127 for w in words) <= len(words)
    pages = _LATIN if is_latin else _OTHER

    def fit(page: str) -> int:
        # A word's first letter may be a capital; in the wrong page, those after it are mixed.
        texts = [word.decode(page, errors="replace") for word in words]
        text = "".join(t.lower() if t.isupper() else t[:1].lower() + t[1:] for t in texts)
        return max(sum(map(text.count, alphabet)) for alphabet in pages[page])

    return max(pages, key=lambda page: fit(page) * (_WESTERN_BIAS if page == "cp1252" else 1))
