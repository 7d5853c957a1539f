"""The one table of mechanisms, which validation, the CLI, the schema and the docs all follow."""

from dataclasses import dataclass
from typing import Literal

Model = Literal["II", "IN", "NN"]
Priority = Literal["first", "last", "lottery"]
SeedSource = Literal["given", "drawn", "committed"]
MechanismName = Literal["tam-ii", "tam-in", "tam-nn", "tam-tier", "greedy-value", "greedy-density"]


@dataclass(frozen=True, slots=True)
class Mechanism:
    summary: str
    models: tuple[Model, ...]
    one_to_one: bool = False  # takes no capacities, and no overlap above 1

    def takes(self, model: Model, *, one_to_one: bool) -> bool:
        return model in self.models and (one_to_one or not self.one_to_one)


MECHANISMS: dict[MechanismName, Mechanism] = {
    "tam-ii": Mechanism("assigns as many tasks as possible", ("II",), one_to_one=True),
    "tam-in": Mechanism("the most valuable pair first", ("II", "IN")),
    "tam-nn": Mechanism("one of the two greedy mechanisms, by a seeded coin", ("II", "IN", "NN")),
    "tam-tier": Mechanism("like tam-in, but moves tasks among equal workers", ("II", "IN")),
    "greedy-value": Mechanism("the most valuable pair that fits first", ("II", "IN", "NN")),
    "greedy-density": Mechanism("the most value per workload first", ("II", "IN", "NN")),
}


def choose(model: Model, *, one_to_one: bool) -> MechanismName:
    """What `auto` means. It must never depend on anyone's preferences."""
    if model == "II":
        return "tam-ii" if one_to_one else "tam-tier"
    return "tam-in" if model == "IN" else "tam-nn"
