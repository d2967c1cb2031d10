"""Sums up dead letters by their reasons, or turns them into lines that `produce` can send."""

import base64
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from consumer.values.record_batch import DeadLetter
from consumer.values.text import excerpt, printable
from consumer.values.times import utc_text

log = logging.getLogger(__name__)

_MOST_KINDS = 50
# What differs between reasons of one kind: the value after "is", and any number.
_PARTICULARS = re.compile(r"(?<= is )(?:['\"\[{].*|\S+)(?=, (?:not|which) )|(?<=, not ).*|\d+")


def summary(letters: Iterable[DeadLetter]) -> Iterator[str]:
    """Yield lines that count the letters of each kind, the commonest first, with its latest."""
    counts, latest = Counter[tuple[str, str]](), dict[tuple[str, str], DeadLetter]()
    for letter in letters:
        kind = (letter.headers["topic"], _PARTICULARS.sub("", letter.headers["reason"]))
        if kind not in latest and len(latest) >= 100 * _MOST_KINDS:
            kind = ("", "")  # all the rest
        counts[kind] += 1
        latest[kind] = letter
    shown = [(kind, count) for kind, count in counts.most_common(_MOST_KINDS) if kind[0]]
    for kind, count in shown:
        headers, value = latest[kind].headers, latest[kind].value[:1000].decode(errors="replace")
        time = utc_text(int(headers["timestamp"])) if headers["timestamp"].isdecimal() else ""
        yield f"{count:>9,}  {headers['reason']}"
        yield f"{'':11}latest: {headers['topic']}/{headers['partition']}/{headers['offset']} {time}"
        yield f"{'':11}{excerpt(value, 200)}"
    if others := counts.total() - sum(count for _, count in shown):
        yield f"{others:>9,}  for rarer reasons"
    yield f"{counts.total():>9,}  in all" if counts else "There are no dead letters."


def lines_of(letters: Iterable[DeadLetter]) -> Iterator[str]:
    """Yield each letter's record on one line, and at the end warn of those that are not whole."""
    binary = truncated = 0
    for letter in letters:
        truncated += "truncated-from" in letter.headers
        try:
            text = letter.value.decode()
        except UnicodeDecodeError:
            text = "\0"
        if text.startswith("\0") or not text.strip():
            binary += 1
            text = f'{{"base64": "{base64.b64encode(letter.value).decode()}"}}'
        yield printable(re.sub(r"[\t\r\n]", " ", text))  # JSON only has those between its values
    if binary:
        log.warning('%d records are not text, and are printed as {"base64": ...}', binary)
    if truncated:
        log.warning("%d records were too large for the dead-letter topic, and are cut", truncated)
