"""The simulated plants, by the names that a file gives them."""

from netlqr_ros.plants.base import PlantSettings
from netlqr_ros.plants.linear import Linear
from netlqr_ros.plants.paper import Paper

PLANTS: dict[str, type[PlantSettings]] = {"paper": Paper, "linear": Linear}
