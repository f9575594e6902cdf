"""How far the wind's error can push a line's flow past the planned one, at the line's risk."""

import numpy as np

from pipeline.audit.sheet import TOLERANCE, Sheet
from pipeline.portfolio.network import Line

# A stored quantile may come from as few as 256 even draws.
_RISK_ERROR = 2 / 256


def margin_range_mw(
    sheet: Sheet, line: Line, power_mw: dict[str, np.ndarray], first: int, direction: int
) -> np.ndarray:
    """The least and the most, by interval. `power_mw` is each wind farm's.

    Narrow for given powers, and for normal errors that move as one and push the same way.
    Otherwise it spans all that the farms can do.
    """
    from scipy import special

    portfolio, network = sheet.portfolio, sheet.portfolio.network
    assert network is not None
    error, risk = network.wind_error, line.risk or network.risk
    factors = {name: direction * float(np.ravel(line.ptdf[name])[0]) for name in power_mw}
    drawn = [factor for name, factor in factors.items() if name not in error.critical_mw]
    as_one = (
        error.distribution == "normal"
        and (error.correlation_matrix(list(power_mw)) == 1).all()
        and min(drawn, default=0) * max(drawn, default=0) >= 0
    )
    scores = special.ndtri(np.clip([1 - risk - _RISK_ERROR, 1 - risk + _RISK_ERROR], 0, 1 - 1e-9))
    edges_s = sheet.timeline.edges_s[: sheet.count + 1]
    margins_mw = np.zeros((2, sheet.count))
    for name, factor in factors.items():
        capacity_mw, limit_mw = portfolio.wind_farms[name].capacity_mw, sheet.outage_limit_mw(name)
        expected_mw = sheet.day_of(sheet.inputs.available_mw[name])
        curtailed = np.minimum(expected_mw, limit_mw) - power_mw[name] > TOLERANCE / 2
        set_point_mw = np.where(curtailed, power_mw[name], np.inf)
        if name in error.critical_mw:
            wind_mw = np.minimum(sheet.profile(error.critical_mw[name]), set_point_mw)
            margins_mw += (factor * (wind_mw - power_mw[name])).clip(min=0)
            continue
        if as_one:
            lead_s = edges_s[1:] - sheet.inputs.wind_lead_from_s.get(name, edges_s[first])
            stated = np.transpose(sorted(error.sd_by_lead_hours.items()))
            sd_share = np.interp(lead_s / 3600, *stated)
            errors_mw = np.outer(np.sign(factor) * scores, sd_share * capacity_mw)
            wind_mw = (expected_mw + errors_mw).clip(0, capacity_mw)
        else:
            top_mw = np.inf if error.distribution == "derived" else capacity_mw
            wind_mw = np.array([[0], [top_mw]])
        wind_mw = np.minimum(wind_mw, np.minimum(limit_mw, set_point_mw))
        margins_mw += np.sort(factor * (wind_mw - power_mw[name]), axis=0) if factor else 0
    return margins_mw
