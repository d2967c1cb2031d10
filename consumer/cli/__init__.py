"""The `corestream` command. Each subcommand is imported only when it is asked for."""

import gc
import logging
import os
import signal
import sys
from importlib import import_module

import click

from consumer.settings import Logging
from consumer.values import logs
from consumer.values.errors import StopError

COMMANDS = {
    "preview": "preview",
    "tune": "tune",
    "run": "run",
    "produce": "produce",
    "tail": "tail",
    "explain": "explain",
    "replay": "offline",
    "cores": "offline",
    "rings": "rings",
    "seed": "seed",
    "snapshot": "snapshot",
    "reset": "reset",
    "demo": "demo",
}

log = logging.getLogger("corestream")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"{__name__}.{COMMANDS[cmd_name]}"), cmd_name)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="corestream")
def corestream() -> None:
    """Exact k-core numbers of a graph streamed through Kafka, and its dense rings.

    \b
    Example:
      corestream cores edges.csv
      corestream preview --bootstrap-servers kafka:9092 --input-topic payments
    """


def main() -> None:
    # A batch is tens of thousands of objects without cycles; collecting during one is waste.
    gc.set_threshold(500_000)
    if sys.argv[1:2] == ["run"]:  # until the worker has its own handler: PID 1 has no default
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    logs.configure(Logging())
    try:
        corestream(prog_name="corestream")
    except StopError as error:
        log.error("%s", error)
        sys.exit(error.exit_code)
    except Exception:
        log.exception("Stopping on an unexpected error")
        sys.exit(1)
    finally:
        try:
            sys.stdout.flush()
        except BrokenPipeError:  # as in `corestream cores FILE | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
