"""Compares topic ids, to tell a topic from a later one of the same name.

A broker may report no id. Two topics are then neither known to be the same nor known to differ, so
the two tests here are not each other's opposite.
"""

NO_TOPIC_ID = "AAAAAAAAAAAAAAAAAAAAAA"
"""The id of all zeros, in base64. Brokers report it until they are upgraded to have topic ids."""


def are_other_topics(one_id: str | None, other_id: str) -> bool:
    """Return whether the ids show that these are different topics."""
    return one_id != other_id and NO_TOPIC_ID not in (one_id, other_id)


def are_one_topic(one_id: str | None, other_id: str) -> bool:
    """Return whether the ids show that these are the same topic."""
    return one_id == other_id != NO_TOPIC_ID
