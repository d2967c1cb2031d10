"""Makes flags and environment variables from the fields of the settings classes."""

import functools
import logging
import shlex
from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from consumer import settings
from consumer.cli.config_file import flag_of as flag_of
from consumer.cli.config_file import is_switch, read_config
from consumer.values import logs
from consumer.values.errors import SettingsError
from consumer.values.setting_kinds import seconds_or_zero, time_zone, typed_form, typed_limit

log = logging.getLogger(__name__)

WORKER_GROUPS = tuple(group.type for group in fields(settings.WorkerSettings))
"""All of a worker's groups of settings, in the order that `WorkerSettings` takes them."""

_SOURCES = "corestream.sources"  # the key of the [[source]] tables in click's `Context.meta`
_REPEATED = "corestream.repeated"


class _Option(click.Option):
    """A click option whose environment variable can hold several values.

    If it takes one value and is given several, the last counts, and `Context.meta` notes the flag.
    """

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        if self.multiple or self.is_flag:
            super().add_to_parser(parser, ctx)
        else:
            parser.add_option(obj=self, opts=self.opts, dest=self.name, action="append")

    def consume_value(self, ctx: click.Context, opts: Mapping[str, Any]) -> Any:
        given = opts.get(self.name or "")
        if isinstance(given, list) and not self.multiple:
            if len(set(given)) > 1:
                ctx.meta.setdefault(_REPEATED, []).append(self.opts[0])
            opts = {**opts, self.name or "": given[-1]}
        return super().consume_value(ctx, opts)

    def value_from_envvar(self, ctx: click.Context) -> Any:
        """Read the variable. Several values are split as a shell would, so each can have spaces."""
        value = self.resolve_envvar_value(ctx)
        try:
            return shlex.split(value) if value and self.multiple else value
        except ValueError as error:
            raise click.UsageError(f"{self.envvar}: {error}") from None


def variable_of(field: Field[Any]) -> str:
    """Return the name of a setting's environment variable, such as CORESTREAM_APP_ID."""
    return "CORESTREAM_" + flag_of(field).lstrip("-").replace("-", "_").upper()


def default_text(field: Field[Any]) -> str:
    """Return a setting's default as the help shows it, or "" if it has none."""
    if field.default is None or field.default == ():
        return ""
    if field.metadata["type"] in settings.DURATIONS:
        return settings.duration_text(field.default)  # type: ignore[arg-type]
    if isinstance(field.default, bool):
        return "on" if field.default else "off"
    return str(field.default)


def _option(field: Field[Any]) -> click.Option:
    """Build the click option for a field of a settings class."""
    flag, kind = flag_of(field), field.metadata["type"]
    if is_switch(field):
        flag += f"/--no-{flag[2:]}"
    shown = default_text(field)
    return _Option(
        [flag, field.name],
        type=kind,
        default=field.default,
        envvar=variable_of(field),
        multiple=field.metadata.get("multiple", False),
        metavar={
            settings.seconds: "DURATION",
            seconds_or_zero: "DURATION",
            settings.kafka_name: "NAME",
            settings.starting_point: "WHEN",
            typed_limit: "[TYPE:]N",
            typed_form: "[TYPE:]FORM",
            time_zone: "ZONE",
        }.get(kind),
        help=field.metadata["help"] + (f" [{shown}]" if shown else ""),
    )


def _use_config(context: click.Context, _: click.Parameter, path: Path | None) -> None:
    """Load the --config file. Its values become defaults, so a flag or a variable wins."""
    if path:
        config = read_config(path)
        context.default_map, context.meta[_SOURCES] = config.top, config.sources


def _config_option() -> click.Option:
    return click.Option(
        ["--config"],
        type=click.Path(path_type=Path),
        envvar="CORESTREAM_CONFIG",
        is_eager=True,
        expose_value=False,
        callback=_use_config,
        metavar="FILE",
        help="Settings in TOML, under their flags' names, and any [[source]] tables.",
    )


def takes(*groups: Any, service: bool = False) -> Callable[[Any], Any]:
    """Give a command the flags of the settings classes, and pass it an instance of each, in order.

    An entry such as `(Topics, "input_topic")` offers only the named fields. --config and the
    logging flags are always added. `service` marks a long-running command, whose logs default to
    JSON without a terminal.
    """
    offered: dict[Any, list[Field[Any]]] = {}
    for entry in (*groups, settings.Logging):
        group, *names = entry if isinstance(entry, tuple) else (entry,)
        offered[group] = [f for f in fields(group) if f.metadata and (not names or f.name in names)]

    def decorate(command: Any) -> Any:
        @functools.wraps(command)
        def call(**values: Any) -> Any:
            def build(group: Any) -> Any:
                return _built(group, {f.name: values.pop(f.name) for f in offered[group]})

            logs.configure(build(settings.Logging), service=service)
            _warn_of_repeated_flags()
            built = [build(group) for group in offered if group is not settings.Logging]
            return command(*built, **values)

        options = [_config_option(), *(_option(f) for own in offered.values() for f in own)]
        # Click keeps a command's parameters here, last first.
        declared = getattr(command, "__click_params__", [])
        call.__dict__["__click_params__"] = [*reversed(options), *declared]
        return call

    return decorate


def _warn_of_repeated_flags() -> None:
    for flag in click.get_current_context().meta.get(_REPEATED, ()):
        advice = ". To read several topics, give each a [[source]] in --config"
        log.warning(
            "%s is given more than once, and only the last counts%s",
            *(flag, advice if flag == "--input-topic" else ""),
        )


def is_given(name: str) -> bool:
    """Say whether a flag, a variable or --config has set a field of the command's settings."""
    return click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT


def _built(group: Any, values: dict[str, Any]) -> Any:
    """Build an instance of a settings class from the values of its flags."""
    if group is settings.Sources:
        return _sources()
    if group is settings.Semantics:
        values["defaulted"] = frozenset(name for name in values if not is_given(name))
    return group(**values)


def _sources() -> settings.Sources:
    """Return the [[source]] tables of --config, and check that any --input-topic is among them."""
    context = click.get_current_context()
    sources: settings.Sources = context.meta.get(_SOURCES, settings.Sources())
    topic = context.params.get("input_topic")
    if sources.tables and topic and is_given("input_topic"):
        if topic not in (table["topic"] for table in sources.tables):
            raise SettingsError(f"--input-topic {topic} is no [[source]] of --config.")
    return sources
