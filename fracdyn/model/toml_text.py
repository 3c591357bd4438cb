"""Reading TOML as people save and type it: any usual encoding, curly quotes, bare Greek keys."""

import codecs
import json
import re
import tomllib
import unicodedata
from typing import Any

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOUBLE, _SINGLE = '"“”„«»', "'‘’‚"
_QUOTED = re.compile(
    rf"""[{_DOUBLE}](?P<double>.*?)[{_DOUBLE}]\s*(\#.*)?|[{_SINGLE}](?P<single>.*?)[{_SINGLE}]\s*(\#.*)?"""
)
_FENCE = re.compile(r"^[^\S\n]*(```|~~~).*\n(?P<body>(?s:.*?))(^[^\S\n]*\1.*|\Z)", re.MULTILINE)
_STRAIGHT = str.maketrans(dict.fromkeys(_DOUBLE, '"') | dict.fromkeys(_SINGLE, "'"))


class _Decimal(float):
    """A number whose text is as it was typed, since the last zero of 4.10 tells how precise a claim is."""

    def __init__(self, text: str) -> None:
        self.text = text.replace("_", "").lstrip("+").lower()

    def __str__(self) -> str:
        return self.text


def decode(raw: bytes) -> tuple[str, list[str]]:
    """The text of a file with plain line ends, and a note if its encoding had to be assumed."""
    notes = []
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw.rstrip(b"\0"):
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        try:
            text = raw.decode(encoding or "cp1252")
        except UnicodeDecodeError:
            raise ValueError("it is not text in a known encoding: save it as UTF-8") from None
        notes.append("The file is not UTF-8 and is read as Windows-1252. If letters look wrong, save it as UTF-8.")
    text = unicodedata.normalize("NFC", text).strip("\ufeff\0\x1a")
    return re.sub(r"\r*\n|\r", "\n", text), notes


def unfenced(text: str) -> str:
    """The model in a Markdown fence, if the text has one. Each line keeps its number."""
    fences = [] if _parses(text) else list(_FENCE.finditer(text))
    models = [fence for fence in fences if re.search(r"\[\s*equations\s*\]", fence["body"], re.IGNORECASE)]
    if len(models) > 1:
        raise ValueError(f"it holds {len(models)} models, each in its own fence: keep one")
    if not models:
        return text
    return "\n" * text.count("\n", 0, models[0].start("body")) + models[0]["body"]


def _parses(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _mend_line(line: str) -> str:
    """A line that is not TOML, as the TOML that it plainly means."""
    if _parses(line):
        return line
    line = "".join(" " if c.isspace() else c for c in line if unicodedata.category(c) != "Cf").strip()
    key, equals, value = (part.strip() for part in line.partition("="))
    if not equals or key.startswith("#"):
        return line
    if not _parses(f"k = {value}"):
        if quoted := _QUOTED.fullmatch(value):
            value = _quote(quoted["double"] or quoted["single"] or "")
        elif value[:1] in ("[", "{"):
            value = value.translate(_STRAIGHT)
            if value[0] == "[" and not _parses(f"k = {value}"):
                value = re.sub(r"(?<=[\[,])\s*([^\W\d]\w*)\s*(?=[,\]])", r'"\1"', value)
        elif value and value[0] not in _DOUBLE + _SINGLE:
            value = _quote(value.partition("#")[0].strip())
    return f"{_quote(key.strip(_DOUBLE + _SINGLE))} = {value}"


def loads(text: str) -> dict[str, Any]:
    """Parse TOML. Valid TOML is never altered, and mending keeps each line's number."""
    lines = text.split("\n")
    mended = text if _parses(text) else "\n".join(map(_mend_line, lines))
    try:
        return tomllib.loads(mended + "\n", parse_float=_Decimal)
    except RecursionError:
        raise ValueError("its brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        twice = "overwrite" in problem or "twice" in problem
        mend = "it is given twice: keep one" if twice else f'write name = "text", name = 1.5 or [section] ({problem})'
        raise ValueError(f"line {number}, {lines[number - 1].strip()!r:.60}: {mend}") from None
