"""Resources."""

from pathlib import Path

import dagster as dg
from pydantic import ValidationError

from pipeline.basics.errors import HeadraceError
from pipeline.portfolio.loading import explain
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.services import Connection, ServiceName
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


Services = dict[ServiceName, DataService]


def connections(services: Services) -> dict[ServiceName, Connection]:
    return {name: service.connection() for name, service in services.items()}


def service_resources(portfolio: Portfolio) -> dict[str, DataService | dg.ResourceDefinition]:
    """One for each service that the portfolio names, and `services`, which holds them all."""
    names = {
        rule.service
        for kind in portfolio.input_names
        for rule in portfolio.inputs.of(kind).services
    }

    @dg.resource(required_resource_keys=set(names))
    def services(context: dg.InitResourceContext) -> Services:
        """The data services that the portfolio names."""
        return {name: getattr(context.resources, name) for name in names}

    resources: dict[str, DataService | dg.ResourceDefinition] = {"services": services}
    for name in names:
        resources[name] = DataService(**portfolio.connection(name).model_dump())
    return resources
