"""Recognises a JSON document by its content."""

import json
import re
from typing import Any

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.sources.formats import hubeau, nve, open_meteo, price_json, pvgis, usgs
from pipeline.sources.limits import MAX_DEPTH, check_shape, refuse_above
from pipeline.sources.tables.table import Table

_FORMATS = (
    (open_meteo.is_open_meteo, open_meteo.open_meteo_tables),
    (price_json.is_energy_charts, price_json.energy_charts_tables),
    (price_json.is_awattar, price_json.awattar_tables),
    (hubeau.is_hubeau, hubeau.hubeau_tables),
    (nve.is_nve, nve.nve_tables),
    (usgs.is_nwis, usgs.nwis_tables),
    (usgs.is_ogc, usgs.ogc_tables),
    (pvgis.is_pvgis, pvgis.pvgis_tables),
)


def json_tables(text: str, label: str) -> list[Table]:
    refuse_above(_depth(text), MAX_DEPTH, "levels of nesting", label)
    try:
        document = json.loads(text)
    except ValueError as error:
        raise HeadraceError(f"{label}: not valid JSON ({error}). Download it again.") from None
    if isinstance(document, dict) and document.get("error") is True:
        raise HeadraceError(
            f"{label}: this is a service's error message ({document.get('reason')}). "
            "Correct the request and download it again."
        )
    try:
        for recognises, read in _FORMATS:
            if recognises(document):
                return read(document, label)
        return [_plain_table(document, label)]
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
        raise HeadraceError(
            f"{label}: this JSON is in no known format, or lacks a part "
            f"({type(error).__name__}: {str(error)[:80]}). Download it again, or save it as CSV."
        ) from None


def _depth(text: str) -> int:
    brackets = re.sub(r'"(?:[^"\\]|\\.)*+"?|[^"\[\]{}]+', "", text)
    codes = np.frombuffer(brackets.encode(), dtype=np.uint8)
    return int(np.where(np.isin(codes, list(b"[{")), 1, -1).cumsum().max(initial=0))


def _plain_table(document: Any, label: str) -> Table:
    """A list of records, or lists by column."""
    if isinstance(document, list):
        keys = dict.fromkeys(key for record in document for key in record)
        check_shape(len(document), len(keys), label)
        document = {key: [record.get(key) for record in document] for key in keys}
    elif not document or not all(isinstance(values, list) for values in document.values()):
        raise ValueError("no lists of times and values")
    return Table.of(label, "JSON table", document)
