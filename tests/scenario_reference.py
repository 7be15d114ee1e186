"""Writes the key tables of docs/scenario.md from the schema: `make docs`."""

import tomli_w

from gpssim.scenario import Scenario
from orbit.scenario.loading import inner_tables
from orbit.scenario.orbit_table import OtherOrbit
from orbit.scenario.table import annotation_leaves
from support import TESTS

PAGE = TESTS.parent / "docs" / "scenario.md"
MARK = "<!-- The rest is made from the schema by `make docs`. -->"


def default_text(field):
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default in (None, (), {}):
        return ""
    text = tomli_w.dumps({"v": default}).removeprefix("v = ")
    return f"`{' '.join(text.split()).replace('[ ', '[').replace(', ]', ']')}`"


def section(path, table):
    yield from (
        "",
        f"## `{path}`",
        "",
        " ".join(table.__doc__.split()),
        "",
        "| Key | Default | Meaning |",
        "|---|---|---|",
    )
    for name, field in table.model_fields.items():
        choices = [f"`{leaf}`" for leaf in annotation_leaves(field.annotation) if isinstance(leaf, str)]
        meaning = f"{field.description} One of {', '.join(choices)}." if choices else field.description
        if meaning:
            yield f"| `{name}` | {default_text(field)} | {meaning} |"
    for name, inner in inner_tables(table).items():
        if inner is not OtherOrbit:
            yield from section(f"{path}.{name}", inner)


def page():
    lines = [line for name, table in inner_tables(Scenario).items() for line in section(name, table)]
    return "\n".join([PAGE.read_text().partition(MARK)[0] + MARK, *lines, ""])


if __name__ == "__main__":
    PAGE.write_text(page())
