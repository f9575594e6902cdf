"""What one day leaves to the next."""

from pydantic import BaseModel, ConfigDict


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Parcel(_Record):
    """Water on its way: it reaches `to` evenly between two times, in minutes after midnight.

    Minutes, not intervals, so that the next day may use another interval length.
    """

    to: str
    from_minute: float
    until_minute: float
    flow_m3s: float


class UnitStatus(_Record):
    on: bool
    hours: float
    power_mw: float


class State(_Record):
    volume_he: dict[str, float]
    travelling: list[Parcel]
    thermal: dict[str, UnitStatus]
