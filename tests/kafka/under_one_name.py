"""Runs corestream under the same name in the group as any other that is run this way."""

from consumer.cli import main
from consumer.state.state_dir import StateDir

if __name__ == "__main__":
    StateDir.instance_id = lambda _: "twin"
    main()
