"""Print the oldest or newest supported Python on this machine, or our lowest dependency versions."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]


def pythons() -> list[str]:
    """From the oldest to the newest."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*pyenv.glob("versions/*/bin"), *map(Path, os.get_exec_path())]
    least, found = int(PROJECT["requires-python"].rpartition(".")[2]), {}
    for path in (path for folder in folders for path in folder.glob("python3.[1-9][0-9]")):
        minor = int(path.suffix[1:])
        # A pyenv shim may not run, and Debian's Python may lack what venv needs.
        if (
            minor >= least
            and not subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode
        ):
            found.setdefault(minor, str(path))
    return [found[minor] for minor in sorted(found)]


if sys.argv[1] == "lowest-dependencies":
    print(*(requirement.replace(">=", "==") for requirement in PROJECT["dependencies"]), sep="\n")
else:
    print(pythons()[{"oldest-python": 0, "newest-python": -1}[sys.argv[1]]])
