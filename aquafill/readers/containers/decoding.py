"""Find a text file's encoding, and hand on UTF-8."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from functools import cache
from itertools import islice

from aquafill.readers.containers.limits import MEBIBYTE
from aquafill.readers.refusals import NoReadingsError, RefusalError, quote

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ALPHABETS = {"cp1252": "LATIN", "cp1250": "LATIN", "cp1251": "CYRILLIC", "cp1253": "GREEK"}
# For each two-byte encoding, the national standard it extends and the stretches of that standard in everyday use.
_EVERYDAY = {
    "gb18030": ("gb2312", [(b"\xa1\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xd7\xfe")]),
    "cp950": ("big5", [(b"\xa1\x40", b"\xa2\x61"), (b"\xa4\x40", b"\xc6\x7e")]),
    "cp932": ("shift_jis", [(b"\x81\x40", b"\x83\x96"), (b"\x88\x9f", b"\x98\x72")]),
    "cp949": ("euc_kr", [(b"\xa1\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xc8\xfe")]),
}
_WATER_WORDS = "河江湖海港湾灣溪涌库庫塘桥橋站井泉池潭岛島沙田湿濕温溫氧氮磷氨盐鹽浊濁酸碱鹼断斷测測监監样樣游"
_SYMBOLS = "°µ²³±‰–—‘’“”…·×«»€£®©™\xa0"
_UNIT = re.compile(r"[°º] ?[CF]\b|[℃℉]|[µμ](?:g|S|mol|m|M)\b|m[²³]|[＜＞≤≥] ?\d", re.IGNORECASE)
_FIELD_END = re.compile(rb"[,;\t\r\n\"]")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_BLOCK_BYTES = 32_768  # small enough for the decoded text to stay in the processor's cache


def to_utf8(
    data: bytes, encoding: str | None, is_known: Callable[[str], object] = lambda _: False
) -> tuple[bytes, str]:
    """The text as UTF-8 with no byte-order mark, and the name of the encoding that it had.

    A code page under which a field `is_known`, as a usual header is, counts as more likely.
    """
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    encoding = marked or encoding or _unmarked_utf16(data[:4096])
    if encoding is None:
        head = data[:8192]
        if len(_CONTROL.findall(head)) > 2 + len(head) // 50 or head.startswith(b"%PDF"):
            raise NoReadingsError("this is not text, a workbook or Parquet", "export the readings as CSV")
        if _is_utf8(data):
            return data, "utf-8"
        if mended := _mend_utf8(data):
            return mended, "utf-8 with some cp1252"
        try:
            encoding = _legacy_encoding(data, is_known)
        except RefusalError:
            if not (_header_follows_foreign_text(data, is_known) or _has_few_accents(data)):
                raise
            encoding = "latin-1"  # which takes any byte
    try:
        return data.decode(encoding).removeprefix("\ufeff").encode(), encoding
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise RefusalError(
            f"the text is not valid {encoding}", "copy it again or save it as UTF-8, and check `encoding`", line
        ) from None


def was_guessed(text: bytes, encoding: str) -> bool:
    """Whether another code page could have given other letters; `text` is what `to_utf8` returned."""
    if encoding.startswith("utf"):
        return False
    # In a word, what cp1252 reads as £ or ³ is the Polish Ł or ł.
    return bool(re.search(rf"[^\0-\x7f{_SYMBOLS}]|[£³][a-zA-Z]", text[:MEBIBYTE].decode(errors="ignore")))


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK_BYTES):
            decoder.decode(data[start : start + _BLOCK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _foreign_fields(data: bytes) -> list[bytes]:
    """The first distinct fields that are not ASCII. No supported encoding uses a separator within a character."""
    fields: dict[bytes, None] = {}
    position = 0
    for _ in range(20_000):
        if len(fields) == 300 or not (found := _HIGH_BYTE.search(data, position)):
            break
        before = _FIELD_END.split(data[max(position, found.start() - 40) : found.start()])[-1]
        end = _FIELD_END.search(data, found.start())
        position = end.start() if end else len(data)
        field = before + data[found.start() : position]
        fields[field if len(field) < 400 else field[:400].rpartition(b" ")[0]] = None
    return list(fields)


def _mend_utf8(data: bytes) -> bytes | None:
    """UTF-8 into which a few letters were pasted from Windows text; None if it is not that."""
    sample = b" ".join(_foreign_fields(data)).decode(errors="surrogateescape")
    stray = len(_ESCAPED_BYTE.findall(sample))
    sound = sum(not letter.isascii() for letter in sample) - stray
    if sound < stray or re.search("[\udc80-\udcff][^\0-\x7f]|[^\0-\x7f][\udc80-\udcff]", sample):
        return None
    text = data.decode(errors="surrogateescape")
    return _ESCAPED_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text).encode()


def _header_follows_foreign_text(data: bytes, is_known: Callable[[str], object]) -> bool:
    """Whether all that is not ASCII lies in the titles above a table, where no reading depends on it."""
    last = len(data.rstrip(bytes(range(0x80))))
    lines = data[last : last + 65_536].splitlines()[1:]
    return last < 65_536 and any(is_known(field.decode()) for line in lines[:200] for field in _FIELD_END.split(line))


def _has_few_accents(data: bytes) -> bool:
    """Whether all that is not ASCII is a lone accent here and there in Latin words, which stay legible in any case."""
    text = b" ".join(_foreign_fields(data))
    foreign = len(_HIGH_BYTE.findall(text))
    return len(text) > 8 * foreign and len(re.findall(rb"(?<=[A-Za-z])[\x80-\xff](?=[a-z ]|$)", text)) >= 0.9 * foreign


def _legacy_encoding(data: bytes, is_known: Callable[[str], object]) -> str:
    """The code page under which the foreign fields read best.

    A table holds too little prose for a general detector, so this weighs units, known headers and everyday letters.
    """
    fields = _foreign_fields(data)
    decodings: dict[tuple[str, ...], tuple[float, str]] = {}
    for encoding in (*_ALPHABETS, *_EVERYDAY):
        try:
            texts = tuple(field.decode(encoding) for field in fields)
        except UnicodeDecodeError:
            continue
        words = (text.partition("(")[0] for text in texts)
        known = sum(bool(is_known(word)) and not re.search("[a-zA-Z]", word) for word in words)
        decodings.setdefault(texts, (sum(_plausibility(text, encoding) for text in texts) + 6.0 * known, encoding))
    if any(encoding == "cp949" and _keeps_to_hangul(texts) for texts, (_, encoding) in decodings.items()):
        return "cp949"
    # The two Latin code pages differ in a few letters that look equally likely, and cp1252 is far more common.
    western = next((score for score, encoding in decodings.values() if encoding == "cp1252"), -1.0)
    decodings = {texts: own for texts, own in decodings.items() if own[1] != "cp1250" or own[0] > western + 0.5}
    foreign_bytes = len(_HIGH_BYTE.findall(b"".join(fields)))
    ranked = sorted(decodings.items(), key=lambda decoding: -decoding[1][0])
    best = ranked[0][1][0] if ranked else 0.0
    rivals = [(texts, encoding) for texts, (score, encoding) in ranked if score >= best - 0.03 * foreign_bytes]
    if len(rivals) == 1 and best >= 0.4 * foreign_bytes:
        return rivals[0][1]
    at = next((at for at in range(len(fields)) if len({texts[at] for texts, _ in rivals}) > 1), 0)
    choices = " or ".join(f"{quote(texts[at], 20)} in {encoding}" for texts, encoding in islice(rivals, 3))
    raise RefusalError(
        "the text is not UTF-8, and its encoding is unclear" + (f": it reads {choices}" if choices else ""),
        "save it as UTF-8, or name the encoding",
        data.count(b"\n", 0, max(data.find(fields[at]), 0)) + 1,
        [f'encoding = "{rivals[0][1] if rivals else "cp1252"}"'],
    )


def _keeps_to_hangul(texts: tuple[str, ...]) -> bool:
    """Whether many different letters are all Korean. A third of Chinese text would read as other signs."""
    letters = {letter for text in texts for letter in text if letter > "\u3400" and letter.isalpha()}
    return len(letters) >= 30 and sum(
        "가" <= own <= "힣" and _is_everyday(own, "cp949") for own in letters
    ) > 0.97 * len(letters)


def _plausibility(text: str, encoding: str) -> float:
    """About one point for each byte that reads as an everyday letter, and more for units."""
    score = 4.0 * len(_UNIT.findall(text))
    if encoding in _EVERYDAY:
        # A two-byte letter inside a Latin word is an accent that has swallowed its neighbour.
        letters = re.findall(r"(?<![a-z])[^\0-\x7f](?![a-z])", text)
        return score + sum(2.0 + (letter in _frequent()) for letter in letters if _is_everyday(letter, encoding))
    score += 0.8 * sum(letter in _SYMBOLS for letter in re.sub(r"[^\0-\x7f]{2,}|(?<=[a-z])[²³±](?=[a-z])", "", text))
    for word in re.findall(r"[^\W\d_²³¹¼½¾µº]+", text):
        foreign = [letter for letter in word if not letter.isascii()]
        if not all(unicodedata.name(letter, "").startswith(_ALPHABETS[encoding]) for letter in foreign):
            continue
        orderly = word[1:].islower() or word.isupper() or len(word) == 1
        if _ALPHABETS[encoding] == "LATIN":
            if len(foreign) <= max(1, 0.75 * len(word)):
                score += len(foreign) * (1.1 if orderly else 0.6)
        elif orderly and len(foreign) == len(word) > 2:
            score += sum(0.8 + 0.5 * (letter in _frequent()) for letter in word.lower())
    return score


def _is_everyday(letter: str, encoding: str) -> bool:
    standard, stretches = _EVERYDAY[encoding]
    code = letter.encode(standard, "ignore")
    return len(code) == 2 and any(first <= code <= last for first, last in stretches)


@cache
def _frequent() -> frozenset[str]:
    from charset_normalizer import constant  # only files that are not UTF-8 need it

    alphabets = [letter for language in ("Russian", "Greek") for letter in constant.FREQUENCIES[language][:10]]
    kana = map(chr, range(0x3041, 0x30FB))
    return frozenset([*constant.COMMON_CJK_CHARACTERS, *_WATER_WORDS, *alphabets, *kana])
