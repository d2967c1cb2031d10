"""Guesses what a column or a field holds from its name: an id, a time, or one end of an edge."""

import re
from itertools import combinations, pairwise

# Words for the two ends of an edge. If a header has several pairs, the earlier one ranks higher.
_DIRECTIONS = [
    tuple(pair.split())
    for pair in [
        "u v",
        "src dst",
        "src dest",
        "src trg",
        "src tgt",
        "source target",
        "source destination",
        "from to",
        "sender receiver",
        "sender recipient",
        "head tail",
        "follower followee",
        "subject object",
        "source dest",
        "src target",
        "orig dest",
        "origin dest",
        "origin destination",
        "payer payee",
        "caller callee",
        "buyer seller",
        "debtor creditor",
        "originator beneficiary",
        "sender beneficiary",
        "follower followed",
        "follower following",
        "source_name cited",
        "parent child",
        "ego alter",
        "rater ratee",
        "i j",
        "start end",
    ]
]
# Words that may stand beside a direction in the name of an id, as in from_account. Slices below
# rely on "" being first and "name" last.
_ID_WORDS = ["", "id", "node", "vertex", "user", "account", "acct", "address", "addr", "ip", "key"]
_ID_WORDS += ["customer", "wallet", "station", "airport", "page", "number", "no", "code", "name"]
# Words that show a pair such as src_port and dst_port to describe the ends, and not to name them.
_MEASURES = {"time", "date", "at", "ts", "timestamp", "day", "year", "balance", "amount", "amt"}
_MEASURES |= {"port", "lat", "lng", "lon", "bytes", "currency", "type", "label", "weight"}
_TIMES = {"time", "timestamp", "ts", "date", "datetime", "at", "t"}
_OTHER_TIMES = re.compile(
    r"birth|born|^dob|dob$|bday|expir|valid(to|until|thru)|deadline|^due|due$"
)
# Kinds of thing that have ids of their own.
_KINDS = {"user", "customer", "account", "member", "author", "actor", "person", "student", "card"}
_KINDS |= {"item", "movie", "product", "device", "merchant", "page", "tag", "paper", "book", "song"}
_KINDS |= {"track", "artist", "business", "venue", "group", "shop", "store", "order"}
_KINDS |= {"address", "ip"}
# Words for another thing of the same kind, as in user and friend.
_PEERS = {"friend", "contact", "neighbor", "neighbour", "peer", "follower", "followee", "partner"}
# The last characters of twin names, as in node1 and node2.
_PAIRED = {("1", "2"), ("0", "1"), ("a", "b")}
# Words that are split off the end of a run-together name, the longest first.
_AFFIXES = sorted({*_ID_WORDS[1:], *_KINDS}, key=len, reverse=True)


def normal(name: str) -> str:
    """Return a name in lower case, without spaces, hyphens or underscores, for comparing."""
    return re.sub(r"[\s_-]", "", name.lower())


def words(name: str) -> list[str]:
    """Split a name into its words, in lower case. Text in parentheses is dropped.

    nameOrig           ->  name, orig
    :START_ID(Person)  ->  start, id
    fromnodeid         ->  from, node, id
    """
    found = []
    for word in re.findall(
        r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_a-zA-Z]+", re.sub(r"\(.*\)", "", name)
    ):
        word = word.lower()
        tail: list[str] = []
        while affix := next(
            (a for a in _AFFIXES if word.endswith(a) and _is_known(word[: -len(a)])), None
        ):
            word, tail = word[: -len(affix)], [affix, *tail]
        found += [word, *tail]
    return found


def _is_known(word: str) -> bool:
    """Return whether a word is a direction or an affix, perhaps with more affixes after it."""
    if any(word in pair for pair in _DIRECTIONS if len(word) > 1) or word in _AFFIXES:
        return True
    return any(word.endswith(affix) and _is_known(word[: -len(affix)]) for affix in _AFFIXES)


def named_endpoints(cells: list[str]) -> tuple[int, int] | None:
    """Return the indexes of the two columns whose names surely mean an edge's ends, or None.

    Their names differ in a direction, and their other words, if any, name an id.
    """
    found = [(rank, pair) for rank, pair in directed_pairs(cells) if rank[0] == 0]
    return min(found)[1] if found else None


def directed_pairs(cells: list[str]) -> list[tuple[tuple[int, ...], tuple[int, int]]]:
    """Return a rank and two indexes for each pair of names that differ in a direction.

    An example is from_id and to_id. A lower rank is a better pair, and its first part is 0 for a
    pair that is sure to hold ids. Only the first 200 names are looked at.
    """
    split = [words(cell) for cell in cells[:200]]
    pairs: list[tuple[tuple[int, ...], tuple[int, int]]] = []
    for order, (one, other) in enumerate(_DIRECTIONS):
        # For each of the two directions: the columns that have it, with their other words.
        sides = (
            [(at, [w for w in ws if w != side]) for at, ws in enumerate(split) if side in ws]
            for side in (one, other)
        )
        firsts, seconds = sides
        for (u, stem), (v, rest) in ((a, b) for a in firsts for b in seconds if a[0] != b[0]):
            plain = all(word in _ID_WORDS for word in stem + rest)
            if (plain or stem == rest) and not _MEASURES.intersection(stem):
                # On their own, "start" and "end" are often times.
                sure = plain and (stem != [] or one != "start")
                pairs.append(((not sure, order, "name" in stem, u, v), (u, v)))
    return pairs


def twin_columns(cells: list[str]) -> tuple[int, int] | None:
    """Return the indexes of two columns named like id_1 and id_2, or Account and Account.1."""
    names = [normal(cell).removesuffix("id") for cell in cells]
    for index, (a, b) in enumerate(pairwise(names)):
        if a[:-1] == b[:-1] and a[:-1].isalpha() and (a[-1], b[-1]) in _PAIRED:
            return index, index + 1
    return repeated_column(cells)


def repeated_column(cells: list[str]) -> tuple[int, int] | None:
    """Return the indexes of an id's column and its repeat, such as Account and Account.1."""
    for (u, first), (v, second) in combinations(enumerate(cells[:200]), 2):
        if second == f"{first}.1" and first and all(word in _ID_WORDS for word in words(first)):
            return u, v
    return None


def distinct(cells: list[str]) -> list[str]:
    """Return the names with .1, .2 and so on added to those that repeat, as pandas does."""
    seen: dict[str, int] = {}
    names = []
    for cell in cells:
        names.append(f"{cell}.{seen[cell]}" if cell and cell in seen else cell)
        seen[cell] = seen.get(cell, 0) + 1
    return names


def is_time(name: str) -> bool:
    """Return whether a name suggests a time, as created_at and date_sent do."""
    return bool(_TIMES.intersection(words(name)[-1:]) or {"timestamp", "date"} & set(words(name)))


def is_a_line(name: str, values: list[str]) -> bool:
    """Return whether a numbered field holds a line of text, as address_line1 does.

    `address1` could also be a wallet, so there the values decide: a street's name has spaces.
    """
    own = set(words(name))
    has_spaces = 2 * sum(" " in value for value in values) > len(values)
    return bool(own & {"line", "street"} or (own & {"address", "addr"} and has_spaces))


def is_of_an_event(name: str) -> bool:
    """Return whether a time's name allows it to be when a record happened, unlike a birth date."""
    return not _OTHER_TIMES.search("".join(words(name)))


def is_id(name: str) -> bool:
    """Return whether a name's last word suggests an id, as in user_id, account and email."""
    id_words = {*_ID_WORDS[1:-1], *_KINDS, "email", "phone"}
    return bool(id_words.intersection(words(name)[-1:]))


def kind_of(name: str) -> str:
    """Return the kind of thing that a name is the id of, or "". For userId it is user."""
    stem = [
        word for word in words(name) if word not in ("id", "key", "no", "number", "code", "idx")
    ]
    return stem[-1] if stem else ""


def are_two_kinds(one: str, other: str) -> bool:
    """Return whether two names suggest different kinds of thing, such as users and movies.

    Equal ids in two such columns should not be one vertex.
    """
    kinds = {kind_of(one), kind_of(other)}
    are_paired = directed_pairs([one, other]) or twin_columns([one, other])
    if len(kinds) < 2 or "" in kinds or kinds & _PEERS or are_paired:
        return False
    return bool(kinds & _KINDS) or all("id" in words(name) for name in (one, other))
