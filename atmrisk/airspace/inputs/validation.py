"""Checks tables of keys against a model, and says in plain words what is wrong with them."""

import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from atmrisk.airspace.inputs.errors import suggestion

Parsed = TypeVar("Parsed", bound=BaseModel)


def listed(value: Any) -> Any:
    """Wraps a single value in a list, so that a user need not."""
    return value if isinstance(value, list | tuple) else [value]


def validated(model: type[Parsed], content: Mapping[str, Any]) -> Parsed:
    """Builds the model from its keys, or raises `ValueError` for one of the mistakes in them.

    An unknown key is reported first, because it often explains the rest.
    """
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
        place = describe_place(error["loc"], content)
        message = _explain(error, model)
        raise ValueError(f"{place}: {message}" if place else message) from None


def describe_place(location: tuple[int | str, ...], content: Any) -> str:
    """Puts pydantic's location of an error into words: `aircraft 2 ('B'), route 3, lat`."""
    words: list[str] = []
    for step in location:
        if isinstance(step, int):
            content = listed(content)[step]
            name = content.get("id", content.get("name")) if isinstance(content, dict) else None
            words[-1] += f" {step + 1}" + ("" if name is None else f" ({name!r:.40})")
        else:
            content = content.get(step) if isinstance(content, dict) else None
            words.append(step)
    return ", ".join(words)


def _explain(error: Mapping[str, Any], model: type[BaseModel]) -> str:
    kind = error["type"]
    value = error["input"]
    limits = error.get("ctx", {})
    if kind == "extra_forbidden":
        keys = _model_at(model, error["loc"][:-1]).model_fields
        return f"unknown key; {suggestion(error['loc'][-1], keys)}"
    if kind == "missing":
        return "this key is missing; add it"
    if kind == "value_error":
        return str(limits["error"])
    for limit, words in (("gt", "above"), ("ge", "at least"), ("le", "at most")):
        if limit in limits:
            hint = "; are lat and lon swapped?" if error["loc"][-1] == "lat" else ""
            return f"{value!r} must be {words} {limits[limit]:.6g}{hint}"
    if kind in ("model_type", "dict_type"):
        return f"{value!r:.60} should be a table of keys and values"
    return f"{value!r:.60} is not allowed; {error['msg'][0].lower()}{error['msg'][1:]}"


def _model_at(model: type[BaseModel], location: tuple[int | str, ...]) -> type[BaseModel]:
    """Returns the model of the nested table at this location."""
    for step in location:
        if isinstance(step, str):
            kinds = [model.model_fields[step].annotation]
            for kind in kinds:
                kinds += typing.get_args(kind)
            model = next(k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel))
    return model
