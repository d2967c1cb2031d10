"""Parses the tests of --where, --remove-where and an edge's `if`.

A test is data, and is never evaluated as code. It is a path, an operator, and any values:

    amount >= 100
    status not in (paid, 'on hold')
    ip within 10.0.0.0/8
    name like test*
    payer same as payee
    card is not null
"""

import ipaddress
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from consumer.values.errors import SettingsError
from consumer.values.fields import Path, is_number

OPERATORS = ("=", "<", "<=", ">", ">=")

_QUOTED = r"'(?:[^']|'')*'|\"(?:[^\"]|\"\")*\""  # a quote inside is doubled, as in SQL
_PATH = rf"\s*(?P<path>{_QUOTED}|[^=!<>]+?)"
_COMPARISON = re.compile(
    rf"{_PATH}\s*(?:(?P<operator>==?|!=|<>|<=?|>=?)(?P<value>.*)"
    r"|\s(?P<negated>not\s+)?in\s*\((?P<values>.*)\)\s*)",
    re.I | re.S,
)
_NULL_TEST = re.compile(rf"{_PATH}\s+is\s+(?P<negated>not\s+)?null\s*", re.I | re.S)
_IN_WORDS = re.compile(
    rf"{_PATH}\s+(?:is\s+)?(?P<negated>not\s+)?(?P<operator>within|like|same\s+as)"
    r"(?:\s*\((?P<values>.*)\)\s*|\s(?P<value>.*))",
    re.I | re.S,
)
_ITEM = re.compile(rf"\s*({_QUOTED}|[^,'\"][^,]*?)\s*(?:,|$)", re.S)  # one value in a list
# An unquoted value that starts with an operator, or holds a second test, is a mistake.
_MORE_THAN_A_VALUE = re.compile(r"^[=!<>]|\s(and|or|&&|\|\|)\s", re.I)


class Literal(NamedTuple):
    """One value that is written in a --where."""

    text: str
    number: Decimal | None
    """The number that it spells, or None if it is text. A number in quotes is text."""
    is_quoted: bool = False

    @property
    def truth(self) -> bool | None:
        """The boolean that an unquoted `true` or `false` stands for, and otherwise None."""
        return None if self.is_quoted else {"true": True, "false": False}.get(self.text.lower())


class Test(NamedTuple):
    """One parsed test: a --where, a --remove-where, or the `if` of an --edge.

    It passes if the operator holds for any of the values, or, if `negated`, for none. So `in` is
    `=` with several values, and `!=` is a negated `=`.
    """

    text: str
    path: Path
    operator: str
    """One of OPERATORS, or null, within, like or same."""
    values: tuple[Literal, ...]
    negated: bool = False

    @property
    def flag(self) -> str:
        """The flag that the test was written in, for messages."""
        return self.path.flag

    @property
    def other(self) -> Path | None:
        """The path of the second field in a `same as`, and otherwise None."""
        return Path(self.flag, (self.values[0].text,)) if self.operator == "same" else None

    def doubts(self, field_names: set[str]) -> Iterator[str]:
        """Yield a warning for each unquoted value that seems to be meant for another operator.

        For example, `ip = 10.0.0.0/8` compares text, where `within` was probably meant.
        """
        for text in (value.text for value in self.values if not value.is_quoted):
            if self.operator == "like" and "%" in text and "*" not in text:
                yield f"In {self.flag} {self.text!r}, % is only itself. Any text is written *"
            if self.operator != "=":
                continue
            if "/" in text and _network(text):
                yield self._doubt(text, "For a network", "within")
            elif "*" in text:
                yield self._doubt(text, "For a pattern", "like")
            elif text in field_names and not is_number(text):
                yield self._doubt(text, "To compare two fields", "same as")

    def _doubt(self, text: str, purpose: str, operator: str) -> str:
        better = f"{self.path} {'not ' if self.negated else ''}{operator} {text}"
        return (
            f"{self.flag} {self.text!r} takes {text} as plain text. {purpose}, write {better!r}; "
            "for the text, put it in quotes"
        )


def parse_tests(text: str, flag: str) -> tuple[Test, ...]:
    """Parse one or more tests that are joined by `and`, as written in this flag."""
    pieces = [""]
    for token in re.split(rf"({_QUOTED}|\s+and\s+)", text, flags=re.I):
        if re.fullmatch(r"\s+and\s+", token, re.I):
            pieces.append("")
        else:
            pieces[-1] += token
    try:
        tests = [parse_test(piece) for piece in pieces]
    except SettingsError as error:
        raise SettingsError(str(error).replace("--where", flag, 1)) from None
    return tuple(test._replace(path=test.path._replace(flag=flag)) for test in tests)


def parse_test(text: str) -> Test:
    """Parse the text of one --where, or raise SettingsError."""
    in_words, comparison = _IN_WORDS.fullmatch(text), _COMPARISON.fullmatch(text)
    # Text that fits both forms is a comparison, unless it ends in a quoted value: a like 'x=y'.
    if in_words and (not comparison or re.fullmatch(_QUOTED, (in_words["value"] or "").strip())):
        operator = in_words["operator"].lower().split()[0]
        values = _values(text, in_words)
        if operator == "same" and len(values) > 1:
            raise SettingsError(f"--where {text!r}: `same as` takes one field.")
        if operator == "within":
            values = tuple(_as_network(text, value) for value in values)
        return Test(text, _path(in_words), operator, values, bool(in_words["negated"]))
    if not comparison and (null_test := _NULL_TEST.fullmatch(text)):
        return Test(text, _path(null_test), "null", (), bool(null_test["negated"]))
    if not comparison:
        raise _unreadable(text)
    written = comparison["operator"]
    negated = bool(comparison["negated"]) or written in ("!=", "<>")
    operator = written if written in OPERATORS else "="  # as for ==, != and `in`
    return Test(text, _path(comparison), operator, _values(text, comparison), negated)


def _values(text: str, match: re.Match[str]) -> tuple[Literal, ...]:
    """Return the literals of a matched test: its one value, or those in its parentheses."""
    if match["value"] is not None:
        items = [match["value"].strip()]
    else:
        items = [] if _ITEM.sub("", match["values"]).strip() else _ITEM.findall(match["values"])
    unquoted = [item for item in items if not re.fullmatch(_QUOTED, item)]
    if not items or not all(items) or any(map(_MORE_THAN_A_VALUE.search, unquoted)):
        raise _unreadable(text)
    if "null" in map(str.lower, unquoted):
        raise SettingsError(
            f"--where {text!r}: a null field fails every comparison. Write `is null` or `is not "
            "null`, or quote 'null' for the word."
        )
    return tuple(
        Literal(_unquote(item), Decimal(item) if is_number(item) else None, item not in unquoted)
        for item in items
    )


def _unreadable(text: str) -> SettingsError:
    return SettingsError(
        f"--where {text!r} is not a field, an operator and a value, as in 'amount >= 100' or "
        "'status in (paid, sent)'. Repeat the flag for AND, and quote a value that needs it."
    )


def _as_network(text: str, value: Literal) -> Literal:
    if not (network := _network(value.text)):
        raise SettingsError(f"--where {text!r}: {value.text} is not a network such as 10.0.0.0/8.")
    return Literal(network, None)


def _network(text: str) -> str | None:
    """Return the IP network that the text names, in its standard form, or None."""
    try:
        return str(ipaddress.ip_network(text, strict=False))
    except ValueError:
        return None


def _path(match: re.Match[str]) -> Path:
    return Path("--where", (_unquote(match["path"]),))


def _unquote(item: str) -> str:
    return item[1:-1].replace(item[0] * 2, item[0]) if re.fullmatch(_QUOTED, item) else item
