"""Telling a topic from a later one of the same name."""

NO_TOPIC_ID = "AAAAAAAAAAAAAAAAAAAAAA"
"""Zero, which brokers report until they are upgraded to have topic ids."""


def are_other_topics(one_id: str | None, other_id: str) -> bool:
    return one_id != other_id and NO_TOPIC_ID not in (one_id, other_id)


def are_one_topic(one_id: str | None, other_id: str) -> bool:
    """Without ids, neither this nor the opposite is certain."""
    return one_id == other_id != NO_TOPIC_ID
