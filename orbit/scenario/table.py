"""The base of every settings table: strict about keys, forgiving about letter case."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator


class Typed(str):
    """A string that remembers the folder against which it is resolved, should it name a file."""

    folder: Path


class KeyProblem(ValueError):
    """A fault of one key inside the table being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def nearest(word: str, known: Iterable[str]) -> str:
    names = list(known)
    extended = [name for name in names if name.startswith(f"{word}_")]  # typed without its unit
    return (extended or difflib.get_close_matches(word, names, n=1, cutoff=0))[0]


def absolute_path(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if any(ord(letter) < 32 for letter in value):
        raise ValueError("it should be in single quotes, or have / in place of \\")
    folder = value.folder if isinstance(value, Typed) else Path.cwd()
    named = Path(value).expanduser() if value.startswith("~/") else Path(value)
    if "\\" in value and not (folder / named).exists():
        named = Path(value.replace("\\", "/"))
    return str((folder / named).absolute())


def name_or_path(*names: str) -> BeforeValidator:
    """For a key that takes a built-in name, in any letter case, or else a file."""
    spellings = {name.lower(): name for name in names}
    return BeforeValidator(lambda value: spellings.get(str(value).lower()) or absolute_path(value))


FileName = Annotated[str, BeforeValidator(absolute_path)]
Triple = Annotated[tuple[float, ...], Field(min_length=3, max_length=3)]
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


def annotation_leaves(annotation: Any) -> list[Any]:
    """The plain types and literal values inside an annotation."""
    parts = get_args(annotation)
    if get_origin(annotation) is Literal:
        return list(parts)
    if get_origin(annotation) is Annotated:
        parts = parts[:1]
    return [leaf for part in parts for leaf in annotation_leaves(part)] if parts else [annotation]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True, defer_build=True)

    @classmethod
    def displaced_by(cls, key: str, given: dict[str, Any]) -> list[str]:
        """Return the given keys that an override of `key` replaces, as they say the same thing in another way."""
        return []

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            key: _respelled(key, value, annotation_leaves(cls.model_fields[key].annotation))
            if key in cls.model_fields
            else value
            for key, value in given.items()
        }

    def require(self, *keys: str, because: str) -> None:
        for key in keys:
            if getattr(self, key) is None:
                raise KeyProblem(key, f"is missing: {because}")


def _respelled(key: str, value: Any, leaves: list[Any]) -> Any:
    if isinstance(value, list):
        return [_respelled(key, item, leaves) for item in value]
    if isinstance(value, bool) and bool not in leaves and (float in leaves or int in leaves):
        raise KeyProblem(key, f"is {str(value).lower()}, but should be a number")
    if isinstance(value, str):
        return next((leaf for leaf in leaves if isinstance(leaf, str) and leaf.lower() == value.lower()), value)
    return value
