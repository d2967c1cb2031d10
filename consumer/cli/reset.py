"""`corestream reset`."""

import click

from consumer.cli.options import takes
from consumer.errors import SettingsError
from consumer.kafka.clients import Clients
from consumer.settings import Connection, Runtime, Topics
from consumer.storage.state_dir import StateDir
from consumer.text import printable
from consumer.worker.remains import Remains


@click.command()
@click.option("--yes", is_flag=True, help="Delete what is listed.")
@takes(Connection, (Topics, "app_id", "input_topic", "output_topic"), (Runtime, "state_dir"))
def reset(connection: Connection, topics: Topics, runtime: Runtime, yes: bool) -> None:
    """Delete an application's state and output, so that it starts over. The input is kept.

    \b
    Example:
      corestream reset --app-id fraud --state-dir state         lists what would go
      corestream reset --app-id fraud --state-dir state --yes
    """
    with StateDir(runtime.state_dir, create=False) as state_dir:
        remains = Remains(Clients(connection), topics, state_dir)
        if not remains:
            click.echo(f"Application {topics.app_id!r} has nothing to delete.")
            return
        listed = {"topic": remains.topics, "group": remains.groups}
        listed["file"] = list(map(str, remains.files))
        for kind, names in listed.items():
            for name in names:
                click.echo(printable(f"{kind} {name}"))
        if not yes:
            raise SettingsError("Nothing was deleted. To delete all that is listed, pass --yes.")
        remains.delete()
    click.echo("Deleted. Empty the --state-dir of every other worker too.")
