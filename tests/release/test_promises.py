"""What a release offers, every later release offers."""

import inspect
import pickle
from importlib import import_module
from pathlib import Path

import h5netcdf
import pytest

import yure
from small_results import make
from volumes import CRUST_KM_S, curve, maps
from write_reference import flags
from yure.cli import summaries
from yure.jobs.job import Job
from yure.jobs.methods import METHODS, method_of

HERE = Path(__file__).parent
pytestmark = pytest.mark.usefixtures("no_figures")


def signature(name, function, leave_out=()):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name in leave_out:
            continue
        place = f" at {position}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        if parameter.name != "self":
            yield f"{name}({parameter.replace(annotation=parameter.empty)}){place}"


def surface(results):
    """A verb's settings are listed once, as its command's flags."""
    settings = {f"yure.{m.verb}": Job.of(m).settings_type.model_fields for m in METHODS if m.verb}
    for module in (yure, yure.kernels):
        for name in module.__all__:
            item, name = getattr(module, name), f"{module.__name__}.{name}"
            yield name
            if inspect.isfunction(item):
                yield from signature(name, item, settings.get(name, ()))
            elif inspect.isclass(item) and not issubclass(item, Exception):
                fields = [
                    field
                    for field in getattr(item, "__dataclass_fields__", ())
                    if field not in ("delays", "groups", "misfit_ns")
                ]
                yield from (
                    f"{name}.{field}"
                    for field in fields
                    if not field.startswith(("settings_type", "table_names", "other_files", "variables"))
                )
                for method in {
                    "save",
                    "figure",
                    "summary",
                    "to_pandas",
                    "to_xarray",
                    "to_obspy",
                    "solved_back",
                } & set(dir(item)):
                    yield from (f"{name}.{method}", *signature(f"{name}.{method}", getattr(item, method)))
    for command in summaries():
        yield from (f"yure {command} {name}" for names, _, _ in flags(command) for name in names)
    for result in results:
        for table, rows in {**result.tables, "rejected": result.rejected}.items():
            yield from (f"{result.command}/{table}.csv: {column}" for column in rows)
        yield from (f"{result.command}: data[{name}]" for name in result.data.variables)
        yield from (f"{result.command}: data.attrs[{name}]" for name in result.data.attrs)
        panels = method_of(result.command).module("figures").panels(result)
        yield from (f"{result.command}/figures/{panel.name}.png" for panel in panels if panel.draw)


def test_the_public_surface_has_lost_nothing_and_lists_all(small_results):
    promised, present = set((HERE / "surface.txt").read_text().splitlines()), set(surface(small_results))
    assert not promised - present, "these were promised"
    assert not present - promised, "add these to surface.txt, once their names are right"


@pytest.mark.parametrize("line", (HERE / "import_paths.txt").read_text().splitlines())
def test_a_public_name_is_still_at_each_path_where_a_release_had_it(line):
    module, name = line.split()
    assert getattr(import_module(module), name) is getattr(yure, name)


def test_a_verb_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(yure.backproject)) is yure.backproject


def test_every_saved_array_and_column_says_what_it_is(small_results, tmp_path):
    for number, result in enumerate(small_results):
        result.save(tmp_path / str(number))
        with h5netcdf.File(tmp_path / str(number) / "result.nc") as file:
            for name, variable in file.variables.items():
                assert {"units", "long_name"} <= set(variable.attrs), (result.command, name)
            for table, rows in result.tables.items():
                assert getattr(type(result), table).__doc__, (result.command, table)
                for name in rows.select_dtypes("number"):
                    assert {"units", "long_name"} <= set(file["tables"][table][name].attrs), (table, name)


@pytest.fixture(scope="module")
def small_results(tmp_path_factory):
    volume = yure.invert_profile(maps([[curve(CRUST_KM_S)] * 2] * 2), layers=6, starts=1)
    return [*make(tmp_path_factory.mktemp("store")), volume]
