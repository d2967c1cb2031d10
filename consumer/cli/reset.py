"""Defines `corestream reset`, which deletes an application's state and output."""

import shlex

import click

from consumer.cli.options import takes
from consumer.kafka.client.clients import Clients
from consumer.settings import Connection, Rings, Runtime, Topics
from consumer.state.state_dir import StateDir
from consumer.tools.upkeep.reset_plan import ResetPlan, Spared
from consumer.values.errors import SettingsError
from consumer.values.text import printable


@click.command()
@click.option("--yes", is_flag=True, help="Delete what is listed.")
@takes(
    Connection,
    (Topics, "app_id", "input_topic", "output_topic", "feature_topic"),
    (Runtime, "state_dir"),
    (Rings, "ring_topic"),
)
def reset(
    connection: Connection, topics: Topics, runtime: Runtime, rings: Rings, yes: bool
) -> None:
    """Delete an application's state and output, so that it starts over. The input is kept.

    It deletes only what it can prove is the application's, and says what it spares.

    \b
    Example:
      corestream reset --app-id fraud --state-dir state         lists what would go
      corestream reset --app-id fraud --state-dir state --yes
    """
    with StateDir(runtime.state_dir, create=False) as state_dir:
        plan = ResetPlan(Clients(connection), topics, state_dir, rings.ring_topic)
        listed = {"topic": plan.topics, "group": plan.groups, "file": list(map(str, plan.files))}
        for kind, names in listed.items():
            for name in names:
                click.echo(printable(f"{kind} {name}"))
        for spared in plan.spared:
            click.echo(printable(_explained(spared, connection.bootstrap_servers)))
        if not plan:
            click.echo(f"Application {topics.app_id!r} has nothing to delete.")
            return
        if not yes:
            raise SettingsError("Nothing was deleted. To delete what is not spared, pass --yes.")
        plan.delete()
    click.echo("Deleted. Empty the --state-dir of every other worker too.")


def _explained(spared: Spared, servers: str) -> str:
    """Say why something is spared, and how to delete it if it may be the application's."""
    line = f"spared {spared.kind} {spared.name}: {spared.reason}."
    if not spared.may_be_own:
        return line
    command = ["rm", spared.name]
    if spared.kind == "topic":
        script = ["kafka-topics.sh", "--bootstrap-server", servers]
        command = [*script, "--delete", "--topic", spared.name]
    return f"{line} If it is this application's, delete it by hand: {shlex.join(command)}"
