"""The simulated plants, by the names that a file gives them."""

from netlqr_ros.plants.base import PlantSettings
from netlqr_ros.plants.energyplus.plant import EnergyPlus
from netlqr_ros.plants.linear import Linear
from netlqr_ros.plants.paper import Paper
from netlqr_ros.plants.thermal import Thermal

PLANTS: dict[str, type[PlantSettings]] = {
    "thermal": Thermal,
    "energyplus": EnergyPlus,
    "paper": Paper,
    "linear": Linear,
}
