"""Controllers of a user's own. A program registers them, since a scenario file never runs code."""

import hashlib
import math
from collections.abc import Callable
from types import CodeType
from typing import Any, Literal, TypeVar

from pydantic import Field, model_validator

from netsim.feedback.congestion.rate_range import RateRange
from netsim.feedback.rate_control import PathNews, RateController
from netsim.settings import NetworkInputError

_Class = TypeVar("_Class", bound=type)
_REGISTERED: dict[str, type] = {}


def own_controller(name: str) -> Callable[[_Class], _Class]:
    """A class decorator, after which `feedback.rate: {kind: own, name: ...}` can name the class.

    Each call makes one from its `Own` settings. It needs `target_bps` and `update(news)`, and may
    have `pacing_bps`.
    """

    def register(controller: _Class) -> _Class:
        _REGISTERED[name] = controller
        return controller

    return register


class Own(RateRange):
    """A controller that a Python program has registered with `own_controller`."""

    kind: Literal["own"] = "own"
    name: str = Field(min_length=1, max_length=100)
    """The name under which it was registered."""
    options: dict[str, float] = Field(default_factory=dict, max_length=100)
    """Numbers for it to read, which a study can sweep."""
    digest: str = ""
    """Filled in from its methods, so that a result folder never mixes two versions."""

    @model_validator(mode="before")
    @classmethod
    def _with_digest(cls, keys: Any) -> Any:
        if not (isinstance(keys, dict) and isinstance(keys.get("name"), str)):
            return keys
        return keys | {"digest": _digest(_registered(keys["name"]))}

    def controller(self) -> RateController:
        return _Bounded(_registered(self.name)(self), self)

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


def _registered(name: str) -> type:
    if name not in _REGISTERED:
        known = f"this process has {', '.join(map(repr, _REGISTERED))}. " if _REGISTERED else ""
        raise NetworkInputError(
            f"no controller is registered as {name!r}; {known}Decorate its class with "
            "netsim.feedback.own_controller, and run the study from that program, on its machine"
        )
    return _REGISTERED[name]


def _digest(controller: type) -> str:
    """Of the methods and plain attributes of a class, wherever in its file they stand."""

    def described(value: object) -> object:
        code = getattr(getattr(value, "fget", value), "__code__", value)
        if isinstance(code, CodeType):
            return code.co_code, code.co_names, list(map(described, code.co_consts))
        if isinstance(value, tuple):
            return list(map(described, value))
        return value if isinstance(value, int | float | str) else None

    members = [
        (name, described(value))
        for base in controller.__mro__[:-1]
        for name, value in vars(base).items()
        if callable(value) or not name.startswith("__")
    ]
    return hashlib.sha256(repr(members).encode()).hexdigest()[:16]


class _Bounded:
    """Keeps a user's target between `min` and `max`, and the pacer no slower than that."""

    def __init__(self, controller: Any, settings: Own) -> None:
        self._controller, self._settings = controller, settings

    @property
    def target_bps(self) -> float:
        return self._settings.clip(self._rate_bps("target_bps"))

    @property
    def pacing_bps(self) -> float:
        if not hasattr(self._controller, "pacing_bps"):
            return self.target_bps
        return max(self._rate_bps("pacing_bps"), self._settings.min)

    def update(self, news: PathNews) -> None:
        self._controller.update(news)

    def _rate_bps(self, attribute: str) -> float:
        rate_bps: Any = getattr(self._controller, attribute, None)
        if not (hasattr(rate_bps, "__float__") and math.isfinite(rate_bps)):
            raise NetworkInputError(
                f"the controller {self._settings.name!r} has {attribute} = {rate_bps!r}; "
                "keep it a finite number of bit/s, from its __init__ on"
            )
        return float(rate_bps)
