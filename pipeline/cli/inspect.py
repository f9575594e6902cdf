"""headrace inspect"""

import sys
from csv import writer
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.portfolio.inputs import ReadOptions
from pipeline.portfolio.loading import explain
from pipeline.sources.reading import read_file
from pipeline.sources.series import Series
from pipeline.sources.units import OWN_UNITS


def main(file: Path, kind: str, series: str | None, csv: bool, **stated: Any) -> None:
    try:
        options = ReadOptions(**stated)
    except ValidationError as error:
        fault = error.errors()[0]
        raise HeadraceError(
            f"--{str(fault['loc'][0]).replace('_', '-')}: {explain(fault)}"
        ) from None
    reading = read_file(file, kind, options)
    for note in reading.notes:
        log.warning(f"{file}: {note}.")
    if csv:
        _print_values(
            reading.find(series) if series and reading.series else reading.default_series()
        )
        return
    print(f"{file}: {reading.format}, {len(reading.series)} series")
    for one in reading.find(series) if series and reading.series else reading.series:
        print(_described(one))


def _means(series: Series) -> pd.DataFrame:
    """A row per interval: the latest issue, and of a distribution its mean."""
    rows = series.rows
    if rows["start_s"].is_unique:
        return rows
    issued_s = rows["issued_s"].fillna(np.inf)
    rows = rows[issued_s == issued_s.groupby(rows["start_s"]).transform("max")]
    weighted = rows.assign(value=rows["value"] * rows["probability"].fillna(1))
    return weighted.groupby(["start_s", "minutes"], as_index=False)["value"].sum()


def _stamps(seconds: pd.Series) -> list[str]:
    return [f"{text}Z" for text in seconds.to_numpy().astype("datetime64[s]").astype(str)]


def _print_values(chosen: list[Series]) -> None:
    output = writer(sys.stdout, lineterminator="\n")
    output.writerow(["start_utc", "minutes", "series", "value"])
    for series in sorted(chosen, key=lambda one: one.key or ""):
        rows = _means(series)
        names, values = [series.name] * len(rows), rows["value"].round(10)
        output.writerows(zip(_stamps(rows["start_s"]), rows["minutes"], names, values, strict=True))


def _described(series: Series) -> str:
    rows, unit = _means(series), OWN_UNITS[series.quantity]
    first, last = _stamps(rows["start_s"].iloc[[0, -1]])
    steps_s = np.diff(rows["start_s"])
    gaps = int((steps_s > 60 * rows["minutes"].to_numpy()[:-1]).sum())
    lengths = " or ".join(map(str, sorted(set(rows["minutes"]))))
    values = rows["value"]
    facts = {
        "values": f"{len(rows)} of {lengths} minutes, with {gaps} gaps",
        "starts": f"{first} to {last}",
        "range": f"{values.min():g} to {values.max():g} {unit}, mean {values.mean():g}",
        "converted from": series.unit_in_file if series.unit_in_file != unit else None,
        "zone": series.zone,
        "height": series.height_m and f"{series.height_m:g} m",
        "quantile": series.quantile,
        "shown": "each time's latest issue and mean" if len(rows) < len(series.rows) else None,
        "in a plan": series.shift_minutes
        and f"each value starts {-series.shift_minutes} minutes before its stamp",
        "typical year": series.typical_year and "repeated in every year",
        "used": series.on_request and "only when it is named",
    }
    return "\n".join([f"\n{series.name}", *(f"  {k:<15}{v}" for k, v in facts.items() if v)])
