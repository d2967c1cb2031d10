"""Defines the `corestream` command. Each subcommand is imported only when it is asked for."""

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
    "preview": "Show what `run` would make of a sample of the input.",
    "tune": "Try settings on the input, and suggest the best.",
    "run": "Consume edge events and publish core changes, exactly once.",
    "produce": "Send an edge file to the input topic.",
    "tail": "Print committed deltas, ring changes or features.",
    "dead-letters": "Count the rejected records by reason, or print them.",
    "explain": "Tell a ring's story, with the records behind its links.",
    "replay": "Print the core changes of a file or a topic.",
    "cores": "Print the final core numbers of a file or a topic.",
    "rings": "Print the ring changes of a file or a topic.",
    "features": "Print the graph's features for each record, to train a model on.",
    "seed": "Start a new application from an existing graph.",
    "snapshot": "Describe, check or export a snapshot.",
    "reset": "Delete an application's state and output.",
    "demo": "Run the whole pipeline in one process.",
}
"""The summary of each command, so that `--help` need not import the modules of their names."""
log = logging.getLogger("corestream")


class _Commands(click.Group):
    """A click group that imports a subcommand's module when that subcommand is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        return getattr(import_module(f"{__name__}.{name}"), name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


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
    """Run the command line, and turn any error into a log line and an exit code."""
    # A batch is tens of thousands of objects without cycles, so frequent collections waste time.
    gc.set_threshold(500_000)
    # As PID 1 in a container, a process ignores SIGTERM unless it has a handler. This one serves
    # until the worker installs its own.
    if sys.argv[1:2] == ["run"]:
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
