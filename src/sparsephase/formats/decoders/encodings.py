"""Bytes to text, whatever saved them."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, words_matter: bool = False) -> str:
    """Unicode in any usual form; a legacy code page too, unless `words_matter`."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(data[:2000]) / 4 > 4 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"the file is truncated or damaged {encoding.upper()} text") from None
        if words_matter:
            raise ValueError("the file is in an unknown code page: save it as UTF-8") from None
        # Legacy code pages agree on digits and signs, so a wrong guess only garbles a title.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:  # a search by pattern takes longer than parsing a large file
        text = re.sub(r"(?<=[^\0\n])\0+(?=\r?\n)", "", text, count=20)  # padding in a header
    if "\0" in text:
        raise ValueError("the file is neither text nor in a known format: see --help")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
