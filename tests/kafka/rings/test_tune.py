"""`tune` on a topic."""

import json
import subprocess
import sys

from tests.consumer.tools.test_tune import EDGES, FARM, logins


def test_a_topic_gives_its_files_table_despite_a_record_from_the_future(app):
    def table(*source):
        command = [sys.executable, "-m", "consumer", "tune", *source, *EDGES, "--ring-core=3"]
        command += ["--max-degree=30", "--bad", app.folder / "bad"]
        return subprocess.check_output(command, text=True).splitlines()[1:]

    (app.folder / "bad").write_text("\n".join(FARM))
    lines = [json.dumps(login) for login in logins(1)]
    (app.folder / "file").write_text("\n".join(lines))
    lines.insert(9, json.dumps({"user": 1, "device": "d0", "ip": 0, "at": 4 * 10**12}))
    app.send([(str(number), line) for number, line in enumerate(lines)])
    of_the_topic = table("--bootstrap-servers", app.address, "--input-topic", app.input)
    assert of_the_topic == table(app.folder / "file") and "--window" in of_the_topic[-1]
