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
    # None if the unit is on at an output that is not known, so that no ramp binds it.
    power_mw: float | None
    # Held by the running unit in the last interval. None if there was none, or no record of it.
    up_reserve_mw: float | None = None


class State(_Record):
    volume_he: dict[str, float]
    travelling: list[Parcel]
    thermal: dict[str, UnitStatus]
    energy_mwh: dict[str, float]
    # By hydro plant: the units that ran, and the flow through its turbines.
    running: dict[str, list[str]]
    turbine_flow_m3s: dict[str, float]
    # By reservoir.
    release_m3s: dict[str, float]
    # By contract: delivered less agreed, so far in the period.
    ahead_mwh: dict[str, float]
    # By reservoir. A state that was stored before this was kept has none, and no ramp binds it.
    spill_m3s: dict[str, float] = {}

    def renamed(self, names: dict[str, str]) -> "State":
        parts = {
            key: {names.get(name, name): entry for name, entry in part.items()}
            for key, part in vars(self).items()
            if key not in ("travelling", "ahead_mwh")
        }
        parcels = [p.model_copy(update={"to": names.get(p.to, p.to)}) for p in self.travelling]
        return self.model_copy(update=parts | {"travelling": parcels})


class Measurement(_Record):
    """Replaces a part of the state at the start of a day.

    `quantity` is volume_hm3, energy_mwh, on, power_mw, hours or flow_m3s.
    """

    name: str
    unit: str | None = None
    quantity: str
    value: float
    source: str
