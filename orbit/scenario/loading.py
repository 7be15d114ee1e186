"""From a TOML file or a built-in name, and overrides, to checked settings."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import tomli_w
from pydantic import ValidationError

from orbit.diagnostics import InputError
from orbit.formats.text import is_netcdf, read_text
from orbit.scenario.builtin import scenario_text, scenarios
from orbit.scenario.table import KeyProblem, Table, Typed, annotation_leaves, nearest

Settings = TypeVar("Settings", bound=Table)
Source = str | os.PathLike[str]
ScenarioSource = Source | Mapping[str, Any]  # a built-in name, a TOML file, or its tables
Overrides = Mapping[str, Any]
Tables = dict[str, Any]


def load(schema: type[Settings], source: ScenarioSource, overrides: Overrides | None = None) -> Settings:
    """Read and check a scenario. `overrides` maps dotted keys, such as `time.step_s`, to values."""
    return checked(schema, with_overrides(schema, read_tables(source), overrides), scenario_name(source))


def scenario_name(source: ScenarioSource) -> str:
    """Return what messages call a scenario."""
    return "the scenario" if isinstance(source, Mapping) else str(source)


def short_name(source: ScenarioSource) -> str:
    """Return the name that a scenario gives to its files and its spacecraft."""
    return "scenario" if isinstance(source, Mapping) else Path(source).stem


def files_among(*sources: object) -> list[Source]:
    """Return those sources that are paths, and so must not be written over."""
    return [source for source in sources if isinstance(source, str | os.PathLike)]


def paths_of(sources: Source | Iterable[Source]) -> list[Path]:
    """One file or several, each once."""
    paths = [Path(sources)] if isinstance(sources, str | os.PathLike) else list(map(Path, sources))
    if not paths:
        raise InputError("The list of files is empty.")
    return list({path.resolve(): path for path in paths}.values())


def is_scenario(source: ScenarioSource) -> bool:
    """Return whether a source is a scenario, where a data file would do too."""
    if isinstance(source, Mapping):
        return True
    path = Path(source)
    if not path.is_file():
        return path.suffix.lower() in ("", ".toml")
    if path.suffix.lower() == ".toml" or is_netcdf(path) or path.stat().st_size > 2**20:
        return path.suffix.lower() == ".toml"
    return bool(re.search(r"^\s*\[(time|orbit)\]", read_text(path), re.MULTILINE | re.IGNORECASE))


def read_tables(source: ScenarioSource) -> Tables:
    """Return the unchecked tables of a dict, a file or a built-in scenario. A file goes before a built-in name."""
    if isinstance(source, Mapping):
        return _nested(normalised(source, Path.cwd()))
    path, names = Path(source), scenarios()
    if str(source).lower() in names and not path.is_file():
        return parse_tables(scenario_text(str(source)), str(source), Path.cwd())
    if not path.exists() and not path.suffix:
        raise InputError(
            f"{source} is neither a file nor a built-in scenario. Did you mean {nearest(str(source), names)}? "
            f"There are: {', '.join(names)}."
        )
    return parse_tables(read_text(path), str(source), path.absolute().parent)


def _nested(tables: Tables) -> Tables:
    """Return tables in which each dotted key, such as `time.step_s`, has become a table within a table, as in TOML."""
    nested: Tables = {}
    for key, value in _leaves(tables):
        *names, last = key.split(".")
        table = nested
        for name in names:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"The scenario gives {name} a value, and also {key}.")
        if last in table:
            raise InputError(f"The scenario gives {key} twice.")
        table[last] = value
    return nested


def parse_tables(text: str, origin: str, folder: Path) -> Tables:
    try:
        tables: Tables = normalised(tomllib.loads(text), folder)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid TOML: {error}.{_advice(text, str(error))}") from None
    return tables


def _advice(text: str, complaint: str) -> str:
    """The line that is wrong, and the usual causes."""
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    causes = {
        r"[“”‘’]": "Use straight quotes.",
        r'"[^"]*\\': "Put a Windows path in single quotes, or write / for \\.",
        r"=\s*-?\d+,\d": "Write a decimal point, and no separator of thousands.",
        r"=\s*(True|False|TRUE|FALSE)": "Write true and false in lower case.",
        r"=\s*[A-Za-z]": "Put text in quotes.",
    }
    cause = next((advice for pattern, advice in causes.items() if re.search(pattern, line)), "")
    return f" The line is {line[:100]!r}. {cause}".rstrip() if line else ""


def normalised(value: Any, folder: Path) -> Any:
    """Plain Python values, with keys in lower case and strings that know where they were typed."""
    if isinstance(value, Mapping):
        table = {str(key).lower(): normalised(item, folder) for key, item in value.items()}
        if len(table) < len(value):
            raise InputError(f"two of the keys {', '.join(value)} differ only in letter case")
        return table
    if isinstance(value, np.ndarray | np.generic):
        return normalised(value.tolist(), folder)
    if isinstance(value, list | tuple):
        return [normalised(item, folder) for item in value]
    if isinstance(value, str | os.PathLike) and not isinstance(value, Typed):
        typed = Typed(os.fspath(value))
        typed.folder = folder
        return typed
    return value


def with_overrides(schema: type[Table], tables: Tables, overrides: Overrides | None) -> Tables:
    """The tables with some keys changed. A number picks an item of a list, counting from 0."""
    changes = [(key.lower().split("."), value) for key, value in (overrides or {}).items()]
    changed: Tables = normalised(tables, Path.cwd())
    for path, value in changes:
        _displace_alternatives(schema, changed, path, value)
    for path, value in changes:
        holder: Any = changed
        try:
            for part in path[:-1]:
                holder = holder[int(part)] if isinstance(holder, list) else holder.setdefault(part, {})
            holder[int(path[-1]) if isinstance(holder, list) else path[-1]] = normalised(value, Path.cwd())
        except (AttributeError, IndexError, TypeError, ValueError):
            raise InputError(f"Cannot set {'.'.join(path)}: the scenario has no such table or item.") from None
    return changed


def _displace_alternatives(schema: type[Table], tables: Tables, path: list[str], value: Any) -> None:
    """Setting `orbit.ephemeris` on a scenario with elements means: in their place."""
    inner = inner_tables(schema).get(path[0])
    table = tables.get(path[0])
    if inner and isinstance(table, dict) and len(path) == 2 and value is not None:
        for key in inner.displaced_by(path[1], table):
            del table[key]


def flattened(tables: Tables) -> dict[str, Any]:
    """Return tables as overrides, so that one scenario can be laid over another."""
    return dict(_leaves(tables))


def _leaves(tables: Tables, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value that is no table, with its dotted key."""
    for key, value in tables.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def checked(schema: type[Settings], tables: Tables, origin: str) -> Settings:
    try:
        return schema.model_validate(tables)
    except ValidationError as error:
        faults = error.errors(include_url=False)
        # A mistyped key explains the faults that follow from it.
        fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
        raise InputError(f"{origin}: {_explained(schema, fault)}.") from None


def _explained(schema: type[Table], fault: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        return f"{key}.{cause.key} {cause}".removeprefix(".")
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}; the nearest known one is {_nearest_key(schema, fault['loc'])}"
    if fault["type"] == "missing":
        return f"{key} is missing"
    rule = str(cause or fault["msg"]).replace("Input should", "it should").partition(", unable to")[0]
    if fault["type"] in ("model_type", "dict_type"):
        rule = "it should be a table"
    return f"{key} is {repr(fault['input'])[:80]}, but {rule[0].lower()}{rule[1:].replace('tuple', 'list')}"


def _nearest_key(schema: type[Table], location: tuple[str | int, ...]) -> str:
    *tables, typed = (part for part in location if isinstance(part, str))
    known = list(dotted_keys(schema))
    prefix = "".join(f"{table}." for table in tables)
    siblings = [key.removeprefix(prefix) for key in known if key.rpartition(".")[0] == prefix[:-1]]
    elsewhere = [key for key in known if key.endswith(f".{typed}")]
    return elsewhere[0] if elsewhere else prefix + nearest(typed, siblings)


def dotted_keys(schema: type[Table]) -> Iterator[str]:
    yield from schema.model_fields
    for name, inner in inner_tables(schema).items():
        yield from (f"{name}.{key}" for key in dotted_keys(inner))


def inner_tables(schema: type[Table]) -> dict[str, type[Table]]:
    return {
        name: leaf
        for name, field in schema.model_fields.items()
        for leaf in annotation_leaves(field.annotation)
        if isinstance(leaf, type) and issubclass(leaf, Table)
    }


def as_toml(settings: Table) -> str:
    """The settings in full, with every default spelled out and every path absolute."""
    return tomli_w.dumps(settings.model_dump(mode="json", exclude_none=True))
