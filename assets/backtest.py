"""The backtest as a job. Under Celery it has a step per strategy, so that workers can share it."""

from contextlib import suppress
from datetime import date

import dagster as dg

from assets.reporting import reported
from assets.resources import ProjectFolder
from assets.site import Site
from pipeline.basics.errors import HeadraceError, suggest
from pipeline.basics.timeline import days_between
from pipeline.project.turns import writing
from pipeline.studies.backtest import STRATEGIES, backtest


class BacktestRange(dg.ConfigurableResource):
    """Days as YYYY-MM-DD."""

    first: str = ""
    last: str = ""
    strategies: str = ",".join(STRATEGIES)
    limit: bool = True

    def days(self) -> list[date]:
        with suppress(ValueError):
            if days := days_between(date.fromisoformat(self.first), date.fromisoformat(self.last)):
                return days
        raise HeadraceError("run config, span: give first and last as YYYY-MM-DD, in that order.")

    def chosen(self) -> list[str]:
        names = list(dict.fromkeys(name.strip() for name in self.strategies.split(",")))
        for name in names:
            if name not in STRATEGIES:
                raise HeadraceError(
                    f"run config, span: there is no strategy '{name}'. {suggest(name, STRATEGIES)}"
                )
        return names


@dg.op(out=dg.Out(dg.Nothing))
def replay_strategies(
    context: dg.OpExecutionContext, project: ProjectFolder, span: BacktestRange
) -> None:
    """They share their inputs and the limit's programme, and use all cores."""
    with reported(context):
        opened = project.open()
        rows = backtest(opened, span.days(), span.chosen(), span.limit)
        with writing(opened.folder):
            opened.refresh_views()
            opened.store.backtests.write(rows)


def _replay(strategy: str) -> dg.OpDefinition:
    @dg.op(name=strategy, out=dg.Out(dg.Nothing))
    def replay(context: dg.OpExecutionContext, project: ProjectFolder, span: BacktestRange) -> None:
        with reported(context):
            if strategy in span.chosen():
                opened = project.open()
                rows = backtest(opened, span.days(), [strategy], span.limit)
                with writing(opened.folder):
                    opened.store.backtests.write(rows, part=strategy)

    return replay


@dg.op(ins={"replayed": dg.In(dg.Nothing)}, out=dg.Out(dg.Nothing))
def compare_strategies(
    context: dg.OpExecutionContext, project: ProjectFolder, span: BacktestRange
) -> None:
    with reported(context):
        opened = project.open()
        with writing(opened.folder):
            opened.refresh_views()
            opened.store.backtests.write(opened.store.backtests.read_parts(span.chosen()))


def backtest_job(site: Site) -> dg.JobDefinition:
    @dg.job(name="backtest")
    def job() -> None:
        """Replays days under each way of bidding, into the view backtest."""
        if site.uses_celery:
            compare_strategies([_replay(strategy)() for strategy in STRATEGIES])
        else:
            replay_strategies()

    return job
