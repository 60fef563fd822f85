"""Records what a released commit gives for the corpus of command lines in tests/data/corpus.

Run it with the Python of a clean checkout of that commit, installed with `pip install -e`:

    ../release/.venv/bin/python scripts/record_release.py
"""

import io
import json
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import limitedstop_service
from limitedstop_service.cli.main import main as limitedstop

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.support import corpus


def installed_release() -> str:
    """The commit that this Python runs. Nothing else may be recorded under a release's name."""
    git = ["git", "-C", str(Path(limitedstop_service.__file__).parent)]
    commit = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True)
    if subprocess.check_output([*git, "status", "--porcelain", "--untracked-files=no"]):
        sys.exit("the checkout that this Python runs has changes")
    for release in corpus.RELEASES:
        if commit.startswith(release):
            return release
    sys.exit(f"{commit[:7]} is not among the RELEASES of tests/support/corpus.py")


def run(arguments: list[str]) -> tuple[int, str]:
    """One command's exit status and standard output."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        try:
            status = limitedstop(arguments)
        except SystemExit as leaving:  # argparse's help and errors
            status = int(leaving.code or 0)
    return status, output.getvalue()


def main() -> None:
    release, rows = installed_release(), []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        corpus.lay_out_files(Path(folder))
        for line in corpus.lines(release):
            result = corpus.observe(line, run)
            print(f"exit {result['status']}: {line}")
            rows.append(json.dumps([line, result], separators=(",", ":")) + "\n")
    (corpus.FOLDER / f"{release}.jsonl").write_text("".join(rows), "utf-8")


if __name__ == "__main__":
    main()
