"""Resources."""

from pathlib import Path

import dagster as dg
from pydantic import ValidationError

from pipeline.basics.errors import HeadraceError
from pipeline.portfolio.loading import explain
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection
from pipeline.project.project import Project
from pipeline.project.turns import synchronise


class ProjectFolder(dg.ConfigurableResource):
    """The folder that holds portfolio.yaml, inputs/ and data/."""

    path: str

    def open(self) -> Project:
        synchronise(Path(self.path))
        return Project(Path(self.path))


class DataService(dg.ConfigurableResource):
    """How to reach a service. Its secret is read from the environment, and is no part of this."""

    base_url: str | None = None
    timeout_seconds: float
    attempts: int
    max_wait_seconds: float

    def connection(self) -> Connection:
        try:
            return Connection(**self.model_dump())
        except ValidationError as error:
            fault = error.errors()[0]
            raise HeadraceError(f"run config, {fault['loc'][0]}: {explain(fault)}") from None


def service_resources(portfolio: Portfolio) -> dict[str, DataService]:
    """One for each service that the portfolio names, keyed by the service."""
    return {
        rule.service: DataService(**portfolio.connection(rule.service).model_dump())
        for kind in portfolio.input_names
        for rule in portfolio.inputs.of(kind).services
    }
