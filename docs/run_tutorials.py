"""Run each tutorial as it is written, in an empty folder, and compare what it prints with what the page shows.

Blocks marked ``sh`` or ``python`` are run, with the environment of the Python that runs this script. A block marked
``text`` that directly follows one of them shows its output. Only the standard library is needed.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import partial
from pathlib import Path

TUTORIALS = sorted(Path(__file__).with_name("tutorials").glob("*.md"))
EXAMPLE = re.compile(r"```(?P<language>sh|python)\n(?P<code>[^`]*)```(\n\n```text\n(?P<shown>[^`]*)```)?")
NUMBER = re.compile(r"(-?\d+\.\d+)")
MICROSECONDS = re.compile(r"(?<=:\d\d\.\d{3})\d+(?=Z)")
INTERPRETERS = {"sh": ["sh", "-e", "-c"], "python": [sys.executable, "-c"]}


class TutorialError(Exception):
    """An example failed, or printed something else than its page shows."""


def output_of(example: re.Match[str], folder: str) -> str:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [*INTERPRETERS[example["language"]], example["code"]]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    if done.returncode:
        raise TutorialError(f"This failed:\n{example['code']}\n{done.stderr}")
    return done.stdout


def reads_the_same(shown: str, printed: str) -> bool:
    """Processors round differently, so a decimal number may differ by one in its last digit, and a time by 1 ms."""
    ours = NUMBER.split(MICROSECONDS.sub("", shown))
    theirs = NUMBER.split(MICROSECONDS.sub("", printed))
    if [part.split() for part in ours[::2]] != [part.split() for part in theirs[::2]]:
        return False
    pairs = zip(map(Decimal, ours[1::2]), map(Decimal, theirs[1::2]), strict=True)
    return all(abs(a - b) <= Decimal(1).scaleb(a.as_tuple().exponent) for a, b in pairs)


def with_output(example: re.Match[str], folder: str, rewrite: bool) -> str:
    """Run an example, and return its text for the page."""
    printed = output_of(example, folder)
    shown = example["shown"]
    if shown is None or reads_the_same(shown, printed):
        return example[0]
    if not rewrite:
        raise TutorialError(
            f"The page shows:\n{shown}\nThe example printed:\n{printed}\nIf that is right, run 'make figures'."
        )
    return f"```{example['language']}\n{example['code']}```\n\n```text\n{printed}```"


def follow(page: Path, rewrite: bool = False) -> bool:
    """Whether the tutorial runs as it is written."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            text = EXAMPLE.sub(partial(with_output, folder=folder, rewrite=rewrite), page.read_text("utf-8"))
        except TutorialError as error:
            print(f"{page.name}: {error}", flush=True)
            return False
    if rewrite:
        page.write_text(text, "utf-8")
    print(f"{page.name} runs as it is written.", flush=True)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=TUTORIALS, help="by default all tutorials")
    parser.add_argument(
        "--rewrite", action="store_true", help="put the output into the pages where it differs"
    )
    given = parser.parse_args()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = list(pool.map(partial(follow, rewrite=given.rewrite), given.pages))
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
