"""From a study file to its numbered runs. They are never listed: a number is turned into its settings when needed."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from gpssim.parallel.journal import Identity
from gpssim.scenario import Scenario
from gpssim.study.schema import Group, Study, Variant
from orbit.diagnostics import InputError, warn
from orbit.formats.text import read_text
from orbit.scenario import schema as orbit_schema
from orbit.scenario.builtin import STUDIES, scenarios
from orbit.scenario.loading import (
    Overrides,
    Source,
    Tables,
    checked,
    flattened,
    normalised,
    parse_tables,
    read_tables,
    with_overrides,
)
from orbit.scenario.table import Typed, absolute_path

MAX_RUNS = 1_000_000
_OF_THE_RUN = ("orbit", "constellation", "receiver", "errors", "output")
_UNNAMED = Variant(name="")


class Run(NamedTuple):
    group: int
    case: Variant
    point: dict[str, Any]  # of the sweep
    seed_index: int


def _shape(group: Group) -> list[int]:
    """The seed varies fastest, so that neighbouring runs share their true orbit."""
    return [len(group.cases) or 1, *map(len, group.sweep.values()), group.seeds]


@dataclass(frozen=True)
class Design:
    name: str
    study: Study
    groups: list[Group]
    bases: dict[str, Tables]  # the scenarios, by name as typed
    overrides: Overrides

    @property
    def run_count(self) -> int:
        return sum(math.prod(_shape(group)) for group in self.groups)

    @property
    def row_count(self) -> int:
        return sum(math.prod(_shape(group)) * (len(group.fits) or 1) for group in self.groups)

    def shortened(self) -> "Design":
        """A few steps of the first group that has fits, with one plain fit."""
        group = next((group for group in self.groups if group.fits), self.groups[0])
        brief = {"time.duration_days": 0.1, "time.step_s": 60, "fit": {}}
        cases = tuple(case.model_copy(update={"set": case.set | brief}) for case in group.cases or (_UNNAMED,))
        sweep = {key: values for key, values in group.sweep.items() if key not in brief}
        return replace(
            self,
            groups=[group.model_copy(update={"cases": cases, "sweep": sweep, "fits": (_UNNAMED,) * bool(group.fits)})],
        )

    def run(self, number: int) -> Run:
        index = 0
        while number >= (count := math.prod(_shape(self.groups[index]))):
            number, index = number - count, index + 1
        places: list[int] = []
        for size in reversed(_shape(self.groups[index])):
            number, place = divmod(number, size)
            places.insert(0, place)
        return self._at(index, places)

    def _at(self, index: int, places: list[int]) -> Run:
        group = self.groups[index]
        point = {key: values[place] for (key, values), place in zip(group.sweep.items(), places[1:], strict=False)}
        return Run(index, group.cases[places[0]] if group.cases else _UNNAMED, point, places[-1])

    def scenario(self, run: Run) -> Scenario:
        group = self.groups[run.group]
        changes = group.set | dict(self.overrides) | run.case.set | run.point
        base = changes.pop("scenario", group.scenario)
        if base is None:
            raise InputError(f'{self.name} names no base: add scenario = "FILE.toml", or a built-in name.')
        scenario = checked(Scenario, with_overrides(Scenario, self.bases[base], changes), self.name)
        return scenario.model_copy(
            update={"errors": scenario.errors.model_copy(update={"seed": scenario.errors.seed + run.seed_index})}
        )

    def fit_settings(self, scenario: Scenario, fit: Variant) -> orbit_schema.Fit:
        tables = with_overrides(Scenario, scenario.model_dump(mode="json", exclude_none=True), fit.set)
        return checked(Scenario, tables, f"{self.name}, fit {fit.name!r}").fit

    def check(self) -> None:
        """Each value must do with the first or with the last values of the rest; other clashes fail their own runs."""
        for index, group in enumerate(self.groups):
            shape = _shape(group)
            for axis, size in enumerate(shape[:-1]):
                for place in range(size):
                    first, last = ([place if k == axis else end for k in range(len(shape))] for end in (0, -1))
                    try:
                        scenario = self.scenario(self._at(index, first))
                    except InputError:
                        scenario = self.scenario(self._at(index, last))
            for fit in group.fits:
                self.fit_settings(scenario, fit)
                for key in (key for key in fit.set if key.partition(".")[0] in _OF_THE_RUN):
                    raise InputError(
                        f"{self.name}, fit {fit.name!r}: {key} shapes the run, not the fit. Put it in a case."
                    )
            for key in self.overrides.keys() & group.sweep.keys():
                warn(f"{key} is swept, so setting it does nothing there.")

    def identity(self) -> Identity:
        """The settings, and the hash of every file that they name."""
        tables = {"study": self.study.model_dump(), "--set": dict(self.overrides), **self.bases}
        named = [
            self.bases,
            dict(self.overrides),
            *([g.set, g.sweep, *(v.set for v in g.cases + g.fits)] for g in self.groups),
        ]
        paths = {Path(absolute_path(text)) for text in _strings(named) if len(text) < 250 and text.isprintable()}
        identity = flattened(_numbered(json.loads(json.dumps(tables, default=str))))
        identity["the order of the swept keys"] = [list(group.sweep) for group in self.groups]
        for path in filter(Path.is_file, paths):
            with path.open("rb") as file:
                identity[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
        return identity


def _numbered(value: Any) -> Any:
    """Lists of tables as tables, so that a difference can be named by its key."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    return {key: _numbered(item) for key, item in value.items()} if isinstance(value, dict) else value


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, Typed):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _base(name: Any, origin: str) -> Tables:
    if not isinstance(name, str) or not name.isprintable():
        raise InputError(f"{origin}: scenario is {name!r}, but it should be a file or a built-in name.")
    path = Path(absolute_path(name))
    return read_tables(path if path.is_file() or (path.suffix and name.lower() not in scenarios()) else name)


def load_design(source: Source, overrides: Overrides | None) -> Design:
    path = Path(source)
    if not path.is_file() and str(source).lower() in STUDIES:
        path = STUDIES[str(source).lower()]
    elif not path.exists():
        raise InputError(f"{source} is neither a file nor a built-in study. There is: {', '.join(STUDIES)}.")
    study = checked(Study, parse_tables(read_text(path), str(source), path.absolute().parent), str(source))
    groups = study.parts()
    names = [name for g in groups for name in (g.scenario, g.set.get("scenario"), *g.sweep.get("scenario", ()))]
    names += [case.set.get("scenario") for group in groups for case in group.cases]
    bases = {str(name): _base(name, str(source)) for name in names if name is not None}
    design = Design(str(source), study, groups, bases, normalised(dict(overrides or {}), Path.cwd()))
    if design.run_count > MAX_RUNS:
        raise InputError(
            f"{source} has {design.run_count:,} runs; the limit is {MAX_RUNS:,}. Use fewer values or seeds."
        )
    design.check()
    return design
