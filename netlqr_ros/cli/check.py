"""`netlqr check`."""

from pathlib import Path

from netlqr_ros.config.plain import plain
from netlqr_ros.config.rooms import topic_name
from netlqr_ros.runs.demands import demands, in_bytes
from netlqr_ros.runs.preflight import load_experiment
from netlqr_ros.runs.progress import standing
from netlqr_ros.runs.record import Record


def main(file: Path) -> int:
    """Validate a file, and say what would run."""
    experiment = load_experiment(file)
    network, settings, learning = (
        experiment.network,
        experiment.settings,
        experiment.settings.learning,
    )
    needs, plant = demands(experiment), plain(experiment.settings)["plant"]["type"]
    rows = {
        "plant": f"{plant}, a step every {settings.period:g} s",
        "network": f"{network.size:,} {'rooms' if settings.all_rooms else 'agents'}, "
        f"{network.adjacency.nnz // 2:,} links, {network.n:,} states, {network.m:,} inputs",
        "locality": f"kappa {settings.radius}; a room hears at most {needs.reach - 1} hops far",
        "learning": f"{learning.critic} + {learning.actor}, {learning.updates} iterations",
        "steps": f"{learning.steps:,}",
        "start": standing(Record(experiment).latest),
        "memory": f"about {in_bytes(needs.memory)} for the agents",
    }
    if learning.exploring_steps:
        rows["steps"] += (
            f"; {learning.samples:,} samples at exploration {learning.exploration:g}, "
            f"for at most {needs.unknowns:,} features"
        )
    print(f"{file} is valid.")
    for label, text in rows.items():
        print(f"  {label:<10}{text}")
    for name in network.names:
        if topic_name(name) != name:
            print(f'  "{name}" has its topics under rooms/{topic_name(name)}')
    return 0
