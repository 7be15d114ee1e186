"""The keys of a study file."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from gpssim.study.measures import MEASURES
from orbit.scenario.loading import flattened
from orbit.scenario.table import KeyProblem, Table, nearest

Changes = Annotated[dict[str, Any], AfterValidator(flattened)]


class Variant(Table):
    """A named set of changes: an entry of `cases`, or of `fits`."""

    name: str = Field(description="Its label in the results.")
    set: Changes = Field(default_factory=dict, description="Scenario keys. Those of a fit go to `orbit fit` alone.")
    published: dict[str, float] = Field(default_factory=dict, description="Figures to show beside ours, by column.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in self.published.keys() - MEASURES.keys():
            raise KeyProblem(
                f"published.{key}", f"is no column of the results; the nearest is {nearest(key, MEASURES)}"
            )
        return self


class Group(Table):
    """Every case, at every point of the sweep, with every seed, is run once and then fitted in every way."""

    title: str = Field(default="", description="For the report.")
    note: str = Field(default="", description="Plain text under the title.")
    scenario: Any = Field(default=None, description="The base: a file or a built-in name.")
    seeds: int = Field(default=1, ge=1, description="How many, counting up from `errors.seed`.")
    set: Changes = Field(default_factory=dict, description="Scenario keys to change throughout.")
    sweep: Changes = Field(
        default_factory=dict, description="A list of values for each scenario key, or for `scenario`."
    )
    cases: tuple[Variant, ...] = Field(default=(), description="For changes that go together.")
    fits: tuple[Variant, ...] = Field(default=(), description="Without any, no orbit is fitted.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, values in self.sweep.items():
            if not isinstance(values, list) or not values:
                raise KeyProblem(f"sweep.{key}", "should be a list of values, such as [30, 60]")
        return self


class Study(Group):
    """With `groups`, each is a study of its own in the same report, and takes from the top what it does not give."""

    groups: tuple[Group, ...] = Field(default=(), description="Each with the keys above.")

    def parts(self) -> list[Group]:
        top = {key: getattr(self, key) for key in ("scenario", "seeds", "sweep", "cases", "fits")}
        return [
            group.model_copy(
                update={key: value for key, value in top.items() if key not in group.model_fields_set}
                | {"set": self.set | group.set}
            )
            for group in self.groups or [Group()]
        ]
