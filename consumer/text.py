"""Keeps users' text from acting as anything else in logs and terminals."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_NAMED = {"\t": r"\t", "\n": r"\n", "\r": r"\r"}


def printable(text: str) -> str:
    """With control characters escaped as JSON would."""
    return _CONTROL.sub(lambda match: _NAMED.get(match[0], f"\\u{ord(match[0]):04x}"), text)


def excerpt(value: object) -> str:
    """A short, quoted rendering of a value, for an error message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    text = repr(value[:60] if isinstance(value, str | bytes) else value)
    return text if len(text) <= 50 else text[:47] + "..."
