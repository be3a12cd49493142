"""Write reference.md from the commands' own signatures, which come from the settings models."""

import inspect
import typing
from importlib import import_module
from pathlib import Path

from yure.cli import COMMANDS

HEAD = """# Commands

`make docs` writes this page from the settings models. A setting has one name everywhere: `--band-hz 0.5 2` is
`band_hz = [0.5, 2]` in a `--config` file, and `band_hz=(0.5, 2)` in Python. A switch is turned off
with `--no-` before its name.
"""


def values(kind):
    origin, arguments = typing.get_origin(kind), [a for a in typing.get_args(kind) if a is not type(None)]
    if origin is typing.Literal:
        return ", ".join(sorted(arguments))  # typing keeps the order of whichever came first
    if origin is tuple:
        return f"{len(arguments)} numbers"
    if origin is list:
        return "one or more"
    return (
        ", ".join(map(values, arguments))
        if arguments
        else {bool: "", str: "text", int: "whole number", float: "number"}[kind]
    )


def flags(command):
    """Each argument's names, what it takes, and its help."""
    for name, parameter in inspect.signature(import_module(f"yure.cli.{command}").command).parameters.items():
        kind, about = typing.get_args(parameter.annotation)
        is_flag = parameter.kind is parameter.KEYWORD_ONLY
        yield (
            list(about.name) if is_flag else [name.upper()],
            "one or more" if parameter.kind is parameter.VAR_POSITIONAL else values(kind),
            about.help,
        )


def page():
    lines = [HEAD]
    for command, summary in COMMANDS.items():
        lines += [
            f"## yure {command}",
            "",
            summary,
            "",
            "| argument | takes | meaning |",
            "| --- | --- | --- |",
        ]
        for names, takes, meaning in flags(command):
            lines.append(
                f"| {', '.join(f'`{name}`' for name in names)} | {takes} | {meaning.replace('*', chr(92) + '*')} |"
            )
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page())
