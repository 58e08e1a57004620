"""Which legacy code page some text is in.

A table has few words to go by, and on so few a detector alone misreads many western names. So Windows-1252 stands
if it spells words of a western language, and chardet chooses only when it does not.
"""

import codecs
import re
from itertools import pairwise

WESTERN = "cp1252"
NAMES = {
    WESTERN: "Windows-1252, Western European",
    "cp1250": "Windows-1250, Central European",
    "cp1251": "Windows-1251, Cyrillic",
    "cp1253": "Windows-1253, Greek",
    "cp1254": "Windows-1254, Turkish",
    "cp1255": "Windows-1255, Hebrew",
    "cp1256": "Windows-1256, Arabic",
    "cp1257": "Windows-1257, Baltic",
    "cp850": "DOS 850, Western European",
    "cp852": "DOS 852, Central European",
    "cp866": "DOS 866, Cyrillic",
    "cp874": "Windows-874, Thai",
    "cp932": "Windows-932, Japanese",
    "gb18030": "GB 18030, Simplified Chinese",
    "cp949": "Windows-949, Korean",
    "big5hkscs": "Big5, Traditional Chinese",
    "mac-roman": "Mac Roman, Western European",
    "iso8859-2": "ISO 8859-2, Central European",
}
_OLDER_WESTERN = ("cp850", "mac-roman")
_LATIN = ("cp1250", "cp1254", "cp1257", "iso8859-2")
"""The pages whose words can pass for western ones."""
_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíñóúüàèòïç",
    "áàâãçéêíóôõúü",
    "àèéìòóù",
    "æøåéü",
    "åäöéüšž",
    "áðéíóúýþæöø",
)
"""French and Dutch, German, Spanish and Catalan, Portuguese, Italian, Danish, Swedish and Finnish, Icelandic."""
_SIGNS = re.compile(
    r"(?i)(?<![^\W\d_])[kdhcm]?m[²³](?![^\W\d_])|(?<=[a-z])[’´·–—](?=[a-zàâéèêîô])|(?<![^\W\d_])[a-z]?[°ºª][cf]?"
    r"|(?<![^\W\d_])[km]?[£€¥][km]?|[\xa0]|µ(?=[gsm])|^[«“„‘¿¡]|[»”“’…®™]$|^[\d–—±×§©•·¼½¾‰Øø]+$"
)
"""Signs where western text has them. Elsewhere they are the letters of another page."""
_NOT_WESTERN = re.compile(r"[^ -~]{4}|^[^ -~]{2,3}$|[a-z][À-Þ]|\Bþ|Þ[^aeiouyáéíóúýæöjrv]|^[^áéíóúæð]*[ýÝ][^áéíóúæð]*$")
"""Runs of another script, a capital inside a word, and the Turkish letters that look Icelandic."""
_OTHER_LETTERS = "[\u0370-\u0e7f]+"
"""From Greek to Thai."""
_WORD = re.compile(rb"[0-9@-~\x80-\xff]+")
_MOST_WORDS = 2000
_CLEARLY = 2
"""How much likelier another page must be, where the words are western but not of one language."""


def code_page(data: bytes) -> str:
    import chardet

    lines = b" ".join([line for line in data.splitlines() if not line.isascii()][: 10 * _MOST_WORDS])
    words = [word for word in dict.fromkeys(_WORD.findall(lines)) if not word.isascii()][:_MOST_WORDS]
    if _is_one_language(words, WESTERN):
        return WESTERN
    odds = {
        codecs.lookup(guess["encoding"]).name: guess["confidence"]
        for guess in chardet.detect_all(b" ".join(words), True, include_encodings=NAMES, compat_names=False)[::-1]
        if guess["encoding"]
    }
    if sum(bool(_languages(word.decode(WESTERN, "replace"))) for word in words) >= 0.8 * len(words):
        odds = {page: odds.get(page, 0) for page in _LATIN} | {WESTERN: _CLEARLY * odds.get(WESTERN, 0)}
    ranked = sorted(NAMES, key=lambda page: -odds.get(page, 0))
    possible = [page for page in ranked if odds.get(page) and _decodes(data, page) and not _mixes_scripts(words, page)]
    best = min(possible[:3], key=lambda page: _has_stray_capital(words, page), default=WESTERN)
    if best in (WESTERN, *_OLDER_WESTERN):
        return next((page for page in ranked if page in _OLDER_WESTERN and _is_one_language(words, page)), best)
    return best


def _mixes_scripts(words: list[bytes], page: str) -> bool:
    """Whether another alphabet's letters tend to stand between Latin ones, as accents do in the wrong page."""
    foreign = [text for word in words if re.search(_OTHER_LETTERS, text := word.decode(page, "replace"))]
    mixed = [text for text in foreign if re.search(f"[A-Za-z]{_OTHER_LETTERS}[A-Za-z]", text)]
    return bool(mixed) and 2 * len(mixed) >= len(foreign)


def _has_stray_capital(words: list[bytes], page: str) -> bool:
    text = b" ".join(words).decode(page, "replace")
    return any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))


def _is_one_language(words: list[bytes], page: str) -> bool:
    return bool(set(_ALPHABETS).intersection(*(_languages(word.decode(page, "replace")) for word in words)))


def _languages(word: str) -> set[str]:
    """The western alphabets that could spell a word."""
    word = " ".join(_SIGNS.sub(" ", part) for part in re.split(r"[_\[\]|]", word))
    if _NOT_WESTERN.search(word):
        return set()
    letters = {letter for letter in word.lower() if not letter.isascii()}
    return {alphabet for alphabet in _ALPHABETS if letters <= set(alphabet)}


def _decodes(data: bytes, page: str) -> bool:
    """No text holds the control codes that ISO 8859 has where other pages have letters."""
    try:
        return not re.search("[\x80-\x9f]", data.decode(page))
    except UnicodeError:
        return False
