"""Resources."""

from pathlib import Path

import dagster as dg

from pipeline.project import Project


class ProjectFolder(dg.ConfigurableResource):
    """The folder that holds portfolio.yaml, inputs/ and data/."""

    path: str

    def open(self) -> Project:
        return Project(Path(self.path))
