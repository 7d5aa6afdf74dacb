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


def guess_code_page(data: bytes) -> str:
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]{1,40}", data[:2_000_000])))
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
