"""Reads phone numbers with the library `phonenumbers`, which the extra `phone` installs."""

from functools import lru_cache

_LONGEST_NUMBER = 250  # characters; the library refuses more


def require_region(region: str | None) -> None:
    """Raise ValueError unless phone numbers can be read, in this region if one is given."""
    try:
        import phonenumbers
    except ImportError:
        raise ValueError("it needs the extra `phone`: pip install 'corestream[phone]'") from None
    if region is not None and region not in phonenumbers.SUPPORTED_REGIONS:
        raise ValueError(f"{region!r} is not a region's code, such as DE or US")


def in_e164(text: str, region: str | None) -> str:
    """Return a phone number as in +4930123456, or "" if the text cannot be one.

    `region` is the country of a number that is written without a country code.
    """
    return _parsed(text, region) if len(text) <= _LONGEST_NUMBER else ""


@lru_cache(1 << 16)
def _parsed(text: str, region: str | None) -> str:
    import phonenumbers

    try:
        number = phonenumbers.parse(text, region)
    except phonenumbers.NumberParseException:
        return ""
    # A local number without its area code is possible too, but it has no E.164 form.
    length = phonenumbers.is_possible_number_with_reason(number)
    if length != phonenumbers.ValidationResult.IS_POSSIBLE:
        return ""
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
