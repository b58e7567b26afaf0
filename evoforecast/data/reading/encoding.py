"""Bytes to text."""

import codecs
import re

from evoforecast.errors import EvoforecastError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5", "cp1252"]


def decode(name: str, content: bytes, given: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be inferred. `given` counts where the file is not Unicode."""
    head = content[:4096]
    encoding = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)
    if not encoding and abs(head[1::2].count(0) - head[::2].count(0)) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and (len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50 or head[:4] == b"%PDF"):
        raise EvoforecastError(f"{name} is not a table of text, a workbook or Parquet. Export the data as CSV.")
    try:
        return content.decode(encoding or "utf-8-sig"), []
    except UnicodeError:
        if encoding:
            raise EvoforecastError(f"{name} is {encoding.upper()} but cut short or damaged. Export it again.") from None
    if given:
        try:
            return content.decode(given), []
        except (UnicodeError, LookupError):
            raise EvoforecastError(
                f"{name} cannot be read with --encoding {given}. Give its code page, such as cp1252 or shift_jis."
            ) from None
    text, encoding = _legacy(content)
    return text, [f"{name} is not UTF-8, and was read as {encoding}. If names look wrong, give --encoding."]


def _legacy(content: bytes) -> tuple[str, str]:
    escaped = content.decode("utf-8-sig", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", escaped))
    if len(re.findall("[\x80-\ud7ff]", escaped)) >= strays:
        mended = re.sub("[\udc80-\udcff]", lambda stray: _western(bytes([ord(stray[0]) - 0xDC00])), escaped)
        return mended, "UTF-8 with some cp1252"
    # Accents stand alone among plain letters, and other scripts come in runs. Detectors do badly on the former.
    runs = re.findall(rb"[\x80-\xff]+", content[:1_000_000])
    if sum(len(run) for run in runs if len(run) > 2) > 0.3 * sum(map(len, runs)):
        from charset_normalizer import from_bytes

        words = dict.fromkeys(re.findall(rb"[^\n,;\t]*[\x80-\xff][^\n,;\t]*", content[:100_000]))
        if best := from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best():
            return content.decode(best.encoding, "replace"), best.encoding
    return _western(content), "cp1252"


def _western(content: bytes) -> str:
    return content.decode("cp1252", "replace")
