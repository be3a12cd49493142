"""Each command's help names its values, says what is required, and ends with an example that parses."""

import io
import re
import shlex
from functools import cache

import pytest
from rich.console import Console

from yure.cli import application, options, summaries
from yure.jobs.command import command_of
from yure.jobs.methods import METHODS, method_of

COMMANDS = [method.command for method in METHODS]


@cache
def help_of(command):
    screen = io.StringIO()
    application().help_print([command], console=Console(file=screen, width=80))
    return screen.getvalue()


def example_in(text):
    """The words after 'yure', as a shell would read them from the screen."""
    call = text.partition("\nExample:\n")[2].replace("\\\n", "").strip()
    assert call.startswith("yure ") and "\n" not in call
    return shlex.split(call)[1:]


def parsed(words):
    _, bound, _ = application().parse_args(words, exit_on_error=False, print_error=False)
    return bound


@pytest.mark.parametrize("command", summaries())
def test_the_example_parses_and_its_settings_are_valid(command):
    words = example_in(help_of(command))
    bound = parsed(words)
    assert words[0] == command and bound.args
    if command in COMMANDS:
        options.gathered(command, command_of(method_of(command)), bound.args, bound.kwargs)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_calls_required_just_what_is(command):
    declared = command_of(method_of(command))
    first = declared.inputs_type.declared()[0].name
    settings = [name for name, field in declared.settings_type.model_fields.items() if field.is_required()]
    expected = [f"--{name.replace('_', '-')}" for name in settings] + ["-o"] * ("output" in declared.flags)

    text = help_of(command)
    required = re.search("^Required: (.*)", text, re.MULTILINE)[1].strip()
    assert required.startswith(f"{first.upper()}...")
    assert [word for word in required.split() if word.startswith("-")] == expected
    assert text.startswith(f"Usage: yure {command} {required} [OPTIONS]")
    assert text.count("Required.") == 1 + len(expected)


@pytest.mark.parametrize("command", summaries())
def test_no_value_is_named_by_its_type_and_a_tuple_has_a_name_for_each(command):
    assert not re.search(r"\b(FLOAT|INT|STR|ARGS)\b", help_of(command))
    for argument in application()[command].assemble_argument_collection():
        count, takes_any_number = argument.token_count()
        if argument.parameter.metavar and not takes_any_number:
            assert len(argument.parameter.metavar.split()) == count, argument.name


def test_values_are_named_by_their_meaning_or_their_unit():
    text = help_of("scan")
    for flag in ("--band-hz LOW HIGH", "--longitudes WEST EAST", "--vp-km-s KM/S", "--start TIME"):
        assert flag in text
