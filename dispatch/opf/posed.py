"""What a solver needs of a formulation, whether it is of an hour or of a day."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.opf.problem import Data, Problem, Tasks, Typical
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


class HasLanes(Protocol):
    @property
    def lane_count(self) -> int: ...

    def take(self, lanes: Ints) -> Self: ...


Lanes = TypeVar("Lanes", bound=HasLanes)


@dataclass(frozen=True)
class Posed(ABC, Generic[Lanes]):
    """A study's problem, and the keys to ask it questions and to read its solutions."""

    study: Study
    problem: Problem
    scales: dict[Quantity, float]
    """What one unit of each of the problem's totals stands for, in their order."""

    @abstractmethod
    def data(self, lanes: Lanes) -> Data: ...

    @abstractmethod
    def typical(self, lanes: Lanes, caps: Floats) -> Typical | None:
        """What to start them from. So that lanes never mix, it depends on no one of them."""

    def weights(self, weight_of: dict[Quantity, float]) -> Floats:
        return np.array([weight_of.get(quantity, 0.0) for quantity in self.scales])

    def position(self, quantity: Quantity) -> int:
        return list(self.scales).index(quantity)

    def tasks(self, lanes: Lanes, weights: Floats, **options: Any) -> Tasks:
        """One for each lane, with no cap unless `options` give one."""
        tasks = Tasks(self.data(lanes), weights, **{"cap": np.full(lanes.lane_count, np.inf), **options})
        return replace(tasks, typical=self.typical(lanes, tasks.cap)) if tasks.start is None else tasks
