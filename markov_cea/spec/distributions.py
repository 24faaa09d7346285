"""How uncertainty is written in a model file. The class of each univariate distribution is made from its family."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Union, get_args

from pydantic import BeforeValidator, Field, create_model

from markov_cea.distributions.base import REPORTED_KEYS, Key, Univariate
from markov_cea.distributions.families import FAMILIES
from markov_cea.errors import unknown
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.base import Expression, Part, about

RANGE = "range"


class Sourced(Part):
    """A statement of uncertainty. Its arguments are all the keys of one of its `forms`."""

    label: ClassVar[str]
    forms: ClassVar[tuple[str, ...]]
    optional: ClassVar[tuple[str, ...]] = ()

    basis: Literal["published", "assumed", "calibrated"] | None = about("How the uncertainty was arrived at.")
    source: str | None = about("Where it comes from.")

    def keys_given(self) -> list[str]:
        keys = dict.fromkeys(" ".join((*self.forms, *self.optional)).split())
        return [key for key in keys if getattr(self, key) is not None]

    def arguments(self) -> Iterator[tuple[KeyPath, float | str]]:
        """Yield each expression, with its path within this object."""
        for key in self.keys_given():
            if (key, getattr(self, key)) != ("interval", RANGE):
                yield from _entries((key,), getattr(self, key))


def _entries(path: KeyPath, value: object) -> Iterator[tuple[KeyPath, float | str]]:
    if isinstance(value, list | tuple):
        for position, entry in enumerate(value):
            yield from _entries((*path, position), entry)
    elif isinstance(value, float | str):
        yield path, value


class Single(Sourced):
    """The distribution of one number. It has a subclass for each of `FAMILIES`."""

    if TYPE_CHECKING:
        type: str

    @classmethod
    def misplaced(cls, key: str) -> str | None:
        if key == "sd" and "se" in cls.model_fields:
            return 'write "se" for the standard deviation of this distribution, not "sd"'
        return None


def _field(key: Key) -> tuple[object, object]:
    annotation = Literal["range"] | tuple[Expression, Expression] if key.name == "interval" else Expression
    return annotation | None, about(key.description)


def _schema_class(family: type[Univariate]) -> type[Single]:
    """Make the class that validates a family's keys, and describes them in the JSON Schema."""
    keys_in_forms = " ".join(family.forms).split()
    fields: dict[str, Any] = {
        **{key.name: _field(key) for key in REPORTED_KEYS if key.name in keys_in_forms},
        "type": (Literal[family.name], Field(description=family.type_description)),
        **{key.name: _field(key) for key in family.keys},
    }
    model = create_model(family.__name__, __base__=Single, __module__=__name__, __doc__=family.description, **fields)
    model.label, model.forms, model.optional = family.label or family.name, family.forms, family.optional
    return model


_SINGLES = tuple(map(_schema_class, FAMILIES.values()))
# A model is pickled to reach other processes, and pickle looks each class up by its name in its module.
globals().update({model.__name__: model for model in _SINGLES})


class Dirichlet(Sourced):
    """For shares that sum to 1."""

    label = "Dirichlet"
    forms = ("alpha", "n")
    type: Literal["dirichlet"]
    parameters: list[str] = about('The shares; one may be "#", for what the others leave.', ..., names="parameters")
    alpha: list[Expression] | None = about("The count behind each share.")
    n: Expression | None = about("The total count, which the parameters' values share out.")


class MultivariateNormal(Sourced):
    """For the coefficients of a regression."""

    label = "multivariate normal"
    forms = ("covariance", "se correlation")
    optional = ("mean",)
    type: Literal["multivariate_normal"]
    parameters: list[str] = about("The coefficients.", ..., names="parameters")
    mean: list[Expression] | None = about("Their means. Default: their values.")
    covariance: list[list[Expression]] | None = about("Their covariance matrix.")
    se: list[Expression] | None = about("Their standard errors.")
    correlation: list[list[Expression]] | None = about("Their correlation matrix.")


class SavedDraws(Sourced):
    """Draws that another program made, such as a posterior sample. A whole row is taken at a time."""

    label = "saved draws"
    forms = ("",)
    type: Literal["draws"]
    parameters: dict[str, str] = about("Parameter to the heading of its column.", ..., min_length=1, names="parameters")
    file: str = Field(description="A CSV, TSV or xlsx file, relative to the model file.")
    sheet: str | None = about("The sheet of a workbook.")


class Correlation(Sourced):
    """Parameters that keep their own distributions, and tend to be high or low together."""

    forms = ("rank",)
    parameters: list[str] = about("Two or more parameters, each with a `distribution`.", ..., names="parameters")
    rank: Expression = Field(description="Spearman's correlation of each pair of them.")


Joint = Dirichlet | MultivariateNormal | SavedDraws
AnyJoint = Annotated[Joint, Field(discriminator="type")]
if TYPE_CHECKING:
    Distribution = Single
else:
    Distribution = Annotated[Union[*_SINGLES], Field(discriminator="type")]

ShortForm = Literal["beta", "gamma", "normal", "lognormal"]


def long_form(written: object, parameter: str) -> object:
    """Write out a distribution that is given by its type alone. Return any other as it is."""
    if written not in get_args(ShortForm):
        return written
    return {"type": written, "interval": RANGE} | ({} if written == "lognormal" else {"mean": parameter})


def _refuse_other_words(written: object) -> object:
    if isinstance(written, str):
        choices = unknown("short form", written, get_args(ShortForm), built_in=True)
        raise ValueError(f'{choices} (any other distribution is an object with a "type")')
    return written


# The short forms have been written out by now, where the parameter's name is known.
OwnDistribution = Annotated[
    Distribution, BeforeValidator(_refuse_other_words, json_schema_input_type=ShortForm | Distribution)
]
