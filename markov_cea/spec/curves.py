"""How a survival curve is written in a model file."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from markov_cea.expressions.survival import FAMILIES
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.base import Expression, Part, about

SURVIVAL, HAZARD = "survival", "hazard"
# The family whose curve is a table. It has no formula, so it is not among the `FAMILIES`.
TABLE = "table"

TimeUnit = Literal["year", "month", "week", "day"]
if TYPE_CHECKING:
    FamilyName = str
else:
    FamilyName = Literal[*FAMILIES, TABLE]


def _argument(name: str) -> str:
    return "For " + ", ".join(family.name for family in FAMILIES.values() if name in family.arguments) + "."


class Curve(Part):
    """A survival curve. Give a `family` with its arguments and `unit`, or else `by` and `options`."""

    family: FamilyName | None = about("Its family. Names and meanings are those of R's flexsurv.")
    unit: TimeUnit | None = about("The unit of time in which it was fitted.")
    rate: Expression | None = about(_argument("rate"))
    shape: Expression | None = about(_argument("shape"))
    scale: Expression | None = about(_argument("scale"))
    meanlog: Expression | None = about(_argument("meanlog"))
    sdlog: Expression | None = about(_argument("sdlog"))
    mu: Expression | None = about(_argument("mu"))
    sigma: Expression | None = about(_argument("sigma"))
    Q: Expression | None = about(_argument("Q"))
    gamma: list[Expression] | None = about("A spline's coefficients, one for each knot.")
    knots: list[Expression] | None = about("A spline's knots in log time, with both ends.")
    table: str | None = about("The table of survival by time, such as a Kaplan-Meier estimate.", names="tables")
    cure: Expression | None = about("The share who never have the event. Default: 0.")
    by: str | None = about("The choice that picks one of the `options`.", names="parameters")
    options: "dict[str, Curve] | None" = about("Each option of that choice to its curve.")
    source: str | None = about("Where the curve comes from.")
    note: str | None = about("Anything else that a reviewer should know.")

    def nested(self, path: KeyPath) -> Iterator[tuple[KeyPath, "Curve"]]:
        """Yield this curve, which is at `path`, and all its options."""
        yield path, self
        for option, curve in (self.options or {}).items():
            yield from curve.nested((*path, "options", option))

    def arguments(self) -> Iterator[tuple[KeyPath, float | str]]:
        """Yield the family's arguments in order, each with its path within this object."""
        for key in FAMILIES[self.family].arguments if self.family in FAMILIES else ():
            written = getattr(self, key)
            if isinstance(written, list):
                yield from (((key, position), entry) for position, entry in enumerate(written))
            else:
                yield (key,), written
