"""Where OAUTHBEARER's token comes from, when librdkafka does not fetch it by itself."""

from collections.abc import Callable

from consumer.settings import Connection
from consumer.values.errors import SettingsError
from consumer.values.token_file import Token, TokenFile, TokenSource

_METADATA_TYPE = "sasl.oauthbearer.metadata.authentication.type"


def source_of(connection: Connection, options: dict[str, str] | None = None) -> TokenSource | None:
    """It takes out of `options` those that it serves."""
    if options and options.get(_METADATA_TYPE) == "aws_iam":
        return _of_aws_iam(options)
    path, region = connection.oauth_token_file, connection.aws_msk_region
    if path and region:
        raise SettingsError("Pass --oauth-token-file or --aws-msk-region, not both.")
    if region:
        return TokenSource(_signer(region), "the MSK IAM signer")
    return TokenFile(path) if path else None


def _of_aws_iam(options: dict[str, str]) -> TokenSource:
    """This method is in the Python client, and not in librdkafka, so a `Handle` would lack it."""
    names = (f"sasl.oauthbearer.{name}" for name in ("config", "extensions", "method"))
    config, extensions, _ = (options.pop(name, "") for name in names)
    del options[_METADATA_TYPE]
    try:
        from confluent_kafka._oauthbearer.aws.aws_autowire import create_handler

        handler = create_handler(config, extensions or None)
    except (ImportError, ValueError) as error:
        raise SettingsError(f"aws_iam cannot be used: {error}") from None
    pairs = (pair.partition("=") for pair in extensions.split(",") if pair.strip())
    named = {key.strip(): value.strip() for key, _, value in pairs}
    return TokenSource(lambda: handler(config)[:2], "AWS STS", named)


def _signer(region: str) -> Callable[[], Token]:
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise SettingsError("--aws-msk-region needs the extra: pip install '.[msk]'") from None

    def sign() -> Token:
        token, expiry_ms = MSKAuthTokenProvider.generate_auth_token(region)
        return token, expiry_ms / 1000

    return sign
