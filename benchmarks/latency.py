"""How long the everyday commands take, beside starting Python and importing pandas in the same run."""

import subprocess
import sys
from functools import partial

from common import print_table, scratch, seconds, timed_command

if __name__ == "__main__":
    with scratch() as folder:
        run, data, ours = folder / "run", folder / "run" / "tomorrow.csv", ["-m", "evoforecast"]
        timed_command("demo", "--workers", 0, "--out", run)
        commands = {
            "import pandas": ["-c", "import pandas"],
            "evoforecast --help": [*ours, "--help"],
            "evoforecast inspect": [*ours, "inspect", run],
            "evoforecast forecast": [*ours, "forecast", run, data],
            "python model.py": [run / "model.py", data],
        }
        call = partial(subprocess.run, check=True, capture_output=True)
        times = {name: seconds(partial(call, [sys.executable, *words]), 5) for name, words in commands.items()}
    rows = [[name, took, took / times["import pandas"]] for name, took in times.items()]
    print_table(["Command", "Seconds", "Times importing pandas"], rows)
