"""Python types for the values in a record that no built-in type describes fully.

`Tape.value` makes them. Each is a str, an int, a float or a Decimal that also remembers how it was
written. The units of the schemas' time types are here too.
"""

from decimal import Decimal, InvalidOperation
from typing import Self

from consumer.values.fields import MAX_ID_BYTES, RecordError

DAY = 86_400_000_000_000  # in nanoseconds
TIME_UNITS = {  # in nanoseconds, by the names that Avro, Kafka Connect and Debezium give them
    "date": DAY,
    "io.debezium.time.Date": DAY,
    "org.apache.kafka.connect.data.Date": DAY,
    "timestamp-millis": 1_000_000,
    "local-timestamp-millis": 1_000_000,
    "io.debezium.time.Timestamp": 1_000_000,
    "org.apache.kafka.connect.data.Timestamp": 1_000_000,
    "timestamp-micros": 1000,
    "local-timestamp-micros": 1000,
    "io.debezium.time.MicroTimestamp": 1000,
    "timestamp-nanos": 1,
    "local-timestamp-nanos": 1,
    "io.debezium.time.NanoTimestamp": 1,
}
LOCAL_TIMES = {name for name in TIME_UNITS if name.startswith(("local-", "io.debezium."))}
LOCAL_TIMES |= {name for name, unit in TIME_UNITS.items() if unit == DAY}
"""The time types that name no zone: they count what a clock on the wall showed."""


class Cell(str):
    """Text from a table, which may mean a number."""


class Moment(int):
    """A time since the epoch, as a count of units of `unit` nanoseconds each.

    If it `is_local`, it is what a clock on the wall showed, in no zone.
    """

    unit: int
    is_local: bool

    def __new__(cls, count: int, unit: int, is_local: bool = False) -> Self:
        moment = super().__new__(cls, count)
        moment.unit, moment.is_local = unit, is_local
        return moment


class Single(float):
    """A float of 32 bits, which stands for the shortest decimal that rounds to it."""


class Numeral(Decimal):
    """A number that was written with a point or an exponent, and so may have been a float."""

    text: str


class Scaled(Decimal):
    """An exact decimal, made from a big-endian integer and the number of digits after the point.

    `raw` keeps the integer's bytes.
    """

    raw: bytes

    def __new__(cls, raw: bytes, scale: int) -> Self:
        if type(scale) is not int:
            raise RecordError("the scale of one of its decimals is not an integer")
        if len(raw) > MAX_ID_BYTES or abs(scale) > 20_000:
            raise RecordError("one of its decimals is too large")
        number = super().__new__(cls, f"{int.from_bytes(raw, 'big', signed=True)}e{-scale}")
        number.raw = raw
        return number


def numeral(text: bytes) -> Numeral:
    """Return the number that the text spells, which keeps that text."""
    try:
        number = Numeral(text.decode())
    except InvalidOperation:  # an exponent of twenty digits
        number = Numeral(float(text))
    number.text = text.decode()
    return number


def integer(text: bytes) -> int | Decimal:
    """Return the integer that the text spells.

    A very long one becomes a Decimal, as `int` refuses to convert thousands of digits.
    """
    return int(text) if len(text) <= 2 * MAX_ID_BYTES else Decimal(text.decode())
