"""A valve. Its range of power is spread over the openings that let water through."""

from dataclasses import dataclass

from netlqr_ros.live.limits import Bounds
from netlqr_ros.room.equipment.heater import TRICKLE, HeaterSettings
from netlqr_ros.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class ValveSettings(HeaterSettings):
    """A valve that takes an opening in percent."""

    role = "valve"

    min_opening: float = setting(
        "The opening in percent under which no water flows. Whenever the room wants heat, the "
        "valve opens at least this far.",
        0.0,
        least=0,
        most=90,
    )

    @property
    def commands(self) -> Bounds:
        """From shut to open."""
        return 0.0, 100.0

    def command(self, share: float, setpoint: float) -> float:
        """Return the opening."""
        return self.min_opening + (100 - self.min_opening) * share if share >= TRICKLE else 0.0

    def share(self, command: float) -> float:
        """Return the share that flows at an opening."""
        return (command - self.min_opening) / (100 - self.min_opening)
