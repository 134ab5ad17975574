"""Reads what the page asks, and bounds the work that it can ask for."""

from typing import NamedTuple

from define_cli import limits
from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError
from define_cli.views.web.charts import VIEWS
from define_cli.views.web.lab.experiments import Experiment


class Bands(NamedTuple):
    """A request for uncertainty bands. `warming` is the limit, in °C, whose probability is wanted."""

    members: int
    warming: float


class Question(NamedTuple):
    """The page's state. Without `variables` it shows the model's headlines, and with a `year` that year's books.

    `at` is the year of the headline figures; None is the scenario's last.
    """

    experiment: Experiment
    pinned: Experiment | None
    variables: list[str]
    view: str
    year: int | None
    at: int | None
    bands: Bands | None


def read_question(fields: Fields) -> Question:
    variables = fields.texts("variables")
    check_chart_count(len(variables))
    return Question(
        experiment=_read_experiment(fields.table("experiment")),
        pinned=_read_experiment(fields.table("pinned")) if "pinned" in fields else None,
        variables=variables,
        view=fields.choice("view", VIEWS, VIEWS[0]),
        year=fields.year("year") if "year" in fields else None,
        at=fields.year("at") if "at" in fields else None,
        bands=_read_bands(fields.table("bands")) if "bands" in fields else None,
    )


def check_chart_count(count: int) -> None:
    if count > limits.LAB_CHARTS:
        raise InputError(f"{count} charts are past the limit of {limits.LAB_CHARTS}. Choose fewer variables.")


def _read_experiment(fields: Fields) -> Experiment:
    levers = fields.table("levers")
    return Experiment(
        origin=fields.text("scenario"),
        history=fields.flag("history"),
        climate=fields.choice("climate", ("ar6", "authors"), "authors") == "ar6",
        start=fields.year("start") if "start" in fields else None,
        positions=tuple((name, levers.number(name)) for name in sorted(levers.data)),
    )


def _read_bands(fields: Fields) -> Bands:
    members = fields.number("members")
    if not (members.is_integer() and 2 <= members <= limits.LAB_MEMBERS):
        raise fields.error(f"the number of runs must be a whole number from 2 to the limit of {limits.LAB_MEMBERS:,}.")
    return Bands(int(members), fields.number("warming"))
