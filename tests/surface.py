"""Every public name: in Python, commands, scenarios, studies and files. `make docs` adds new ones."""

import dataclasses
import inspect
import typing

import click

import gpssim
import orbit
from gpssim import cli as gpssim_cli
from gpssim.scenario import Scenario
from gpssim.study.measures import MEASURES
from gpssim.study.schema import Study
from orbit import cli as orbit_cli
from orbit.formats.variables import STANDARD_VARIABLES, Status
from orbit.scenario.loading import inner_tables
from orbit.scenario.table import Table, annotation_leaves
from orbit.tracking.registry import TYPES
from support import TESTS

PINNED = TESTS / "released" / "surface.txt"
WITH_METHODS = (
    gpssim.Run,
    orbit.Comparison,
    orbit.Ephemeris,
    orbit.MeanElements,
)  # other classes offer only their fields


def python_names(name, thing, seen=()):
    yield name
    if inspect.isfunction(thing):
        parameters = [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]
        for place, parameter in enumerate(parameters):
            position = "" if parameter.kind == parameter.KEYWORD_ONLY else f"{place}: "
            yield f"{name}({position}{parameter.replace(annotation=parameter.empty)})"
    elif thing in WITH_METHODS or (
        (dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")) and thing not in seen
    ):
        for field, hint in public(typing.get_type_hints(thing)):
            for leaf in annotation_leaves(hint):
                yield from python_names(f"{name}.{field}", leaf, (*seen, thing))
        for method, function in public(vars(thing) if thing in WITH_METHODS else {}):
            yield from python_names(f"{name}.{method}", function)


def public(members):
    return [(name, member) for name, member in members.items() if not name.startswith("_")]


def is_offered(released, names):
    """Whether a released name still works. An argument may have gained a default."""
    return released in names or (released.endswith(")") and any(name.startswith(f"{released[:-1]}=") for name in names))


def command_names(name, command):
    yield name
    for parameter in command.params:
        yield from (f"{name} {flag}" for flag in parameter.opts if isinstance(parameter, click.Option))
        yield from (f"{name} {parameter.opts[-1]} {choice}" for choice in getattr(parameter.type, "choices", ()))
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_names(f"{name} {word}", inner)


def key_names(prefix, table: type[Table]):
    for key, field in table.model_fields.items():
        default = "" if field.is_required() or field.default_factory or field.default is None else f" = {field.default}"
        yield f"{prefix}{key}{default}"
        yield from (f"{prefix}{key}: {leaf}" for leaf in annotation_leaves(field.annotation) if isinstance(leaf, str))
    for key, inner in inner_tables(table).items():
        yield from key_names(f"{prefix}{key}.", inner)


def surface():
    names = set()
    for package, cli in ((gpssim, gpssim_cli), (orbit, orbit_cli)):
        names |= set(command_names(f"command {package.__name__}", cli.commands))
        for name in package.__all__:
            names |= set(python_names(f"python {package.__name__}.{name}", getattr(package, name)))
    names |= {*key_names("scenario ", Scenario), *key_names("study ", Study)}
    names |= {f"built-in {name}" for name in gpssim.scenarios()} | {f"measurement {name}" for name in TYPES}
    names |= {f"variable {v.name}({', '.join(v.dimensions)}) {v.dtype} {v.units}" for v in STANDARD_VARIABLES}
    return (
        names | {f"status {s.value} {s.name.lower()}" for s in Status} | {f"study column {name}" for name in MEASURES}
    )


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(surface() | set(PINNED.read_text().splitlines()))) + "\n")
