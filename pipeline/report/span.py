"""The days that a report covers, read from the warehouse."""

from datetime import date
from itertools import cycle

import duckdb
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.project.kept_portfolio import planned_with
from pipeline.project.project import Project
from pipeline.store.folder import RESULTS

# Okabe and Ito's colours, then some of Paul Tol's; both sets are made for the colour-blind.
_COLOURS = (
    "#0072B2 #56B4E9 #009E73 #CC79A7 #D55E00 #E69F00 #882255 #F0E442 #332288 #999933 #44AA99 "
    "#DDCC77"
)
_MOST_DAYS_BY_INTERVAL, _MOST_DAYS_BY_DAY = 16, 100


class Span:
    def __init__(
        self, project: Project, connection: duckdb.DuckDBPyConnection, days: list[date]
    ) -> None:
        self._connection, self.days, self.name = connection, days, project.folder.resolve().name
        self.last = project.store.plans.read(RESULTS, days[-1])
        self.project = planned_with(project, self.last)
        self.portfolio = self.project.portfolio
        self.by_day = len(days) > _MOST_DAYS_BY_INTERVAL
        self.period = (
            "week" if len(days) > _MOST_DAYS_BY_DAY else "day" if self.by_day else "interval"
        )
        self._plants = list(self.portfolio.plant_names)

    def rows(self, sql: str) -> pd.DataFrame:
        """`$days` and `$last` stand for filters on the day."""
        sql = sql.replace("$days", f"delivery_date BETWEEN '{self.days[0]}' AND '{self.days[-1]}'")
        try:
            return self._connection.execute(
                sql.replace("$last", f"delivery_date = '{self.days[-1]}'")
            ).df()
        except duckdb.Error as error:
            raise HeadraceError(
                f"{error}\nheadrace check says how to mend a damaged file."
            ) from None

    def series(
        self, view: str, key: str = "''", where: str = "true", **values: str
    ) -> pd.DataFrame:
        """`values` are aggregates within an interval. Over many days, each period's mean.

        `key` tells series apart, and `hours` is the time that a row covers.
        """
        inner = ", ".join(f"{sql} AS {name}" for name, sql in values.items())
        means = ", ".join(f"avg({name}) AS {name}" for name in values)
        begins = f"greatest(date_trunc('{self.period}', delivery_date), DATE '{self.days[0]}')"
        time = f"{begins}::TIMESTAMP" if self.by_day else "start_local"
        rows = self.rows(
            f"SELECT {time} AS time, key, {means}, sum(minutes) / 60 AS hours FROM ("
            f"SELECT delivery_date, start_utc, start_local, minutes, {key} AS key, {inner} "
            f"FROM {view} WHERE $days AND {where} GROUP BY ALL) GROUP BY ALL ORDER BY ALL"
        )
        return rows.dropna(subset=list(values), how="all")

    def colour(self, plant: str) -> str:
        self._plants += [] if plant in self._plants else [plant]
        return dict(zip(self._plants, cycle(_COLOURS.split())))[plant]

    def pattern(self, plant: str) -> str:
        """Tells apart plants that share a colour."""
        self.colour(plant)
        return ("", "/", ".", "x")[self._plants.index(plant) // len(_COLOURS.split()) % 4]

    def by_plant(self, rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        """In the portfolio's order."""
        groups = dict(iter(rows.groupby("key")))
        return [(n, groups[n]) for n in dict.fromkeys([*self._plants, *groups]) if n in groups]
