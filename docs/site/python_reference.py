"""A Sphinx extension that fits the docstrings of the analyses and their results to the Python reference."""

from yure.jobs.methods import METHODS
from yure.jobs.result import Result

VERBS = {f"yure.{method.verb}" for method in METHODS}


def is_result(member):
    return isinstance(member, type) and issubclass(member, Result)


def hide_constructor(app, what, name, member, options, signature, returns):
    """Results come from the functions, and users never make one."""
    return ("", None) if is_result(member) else None


def table_of_arrays(result_type):
    lines = ["", ".. list-table:: Arrays and coordinates of ``data``", "   :header-rows: 1", ""]
    lines += ["   * - name", "     - unit", "     - meaning"]
    for name, variable in result_type.variables.items():
        lines += [f"   * - ``{name}``", f"     - {variable.units}", f"     - {variable.long_name}"]
    return [*lines, ""]


def adapt_docstring(app, what, name, member, options, lines):
    if name in VERBS:  # the help of a setting is plain text, in which * is a wildcard or part of t*
        lines[:] = [line.replace("*", r"\*") for line in lines]
    if is_result(member) and member.variables:
        lines += table_of_arrays(member)


def setup(app):
    app.connect("autodoc-process-signature", hide_constructor, priority=100)
    app.connect("autodoc-process-docstring", adapt_docstring, priority=100)
