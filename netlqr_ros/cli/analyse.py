"""`netlqr analyse`."""

import json
import math
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from netlqr_ros.analysis import Analysis, Decay, analyse
from netlqr_ros.analysis.lqr import MAX_STATES
from netlqr_ros.analysis.overview import Scope
from netlqr_ros.building.load import checked_lq_setup, open_building
from netlqr_ros.errors import InputError, LearningWarning
from netlqr_ros.formatting import columns
from netlqr_ros.plants.lq.base import LqPlant
from netlqr_ros.progress import StatusLine
from netlqr_ros.settings.declare import SettingError

_RESULTS = {
    "lemma_1": "Lemma 1, P_i",
    "theorem_2": "Theorem 2, P_i",
    "corollary_3": "Corollary 3, H_i",
}


def main(file: Path, as_json: bool, tolerance: float | None, max_kappa: int | None) -> int:
    """Print the analysis of a file's system."""
    scope = Scope(
        tolerance=Scope.tolerance if tolerance is None else tolerance,
        max_kappa=Scope.max_kappa if max_kappa is None else max_kappa,
    )
    with open_building(file) as settings:
        if not isinstance(settings.plant, LqPlant):
            message = 'analysis needs a known linear model, such as the plant "paper" or "linear"'
            raise SettingError(message, "plant")
        # Counting the rooms is quick, and building a large model only to refuse it is not.
        if (rooms := len(settings.all_rooms)) > MAX_STATES:
            raise InputError(
                f"{file}: has {rooms:,} rooms, and exact analysis takes at most {MAX_STATES} "
                "states. Analyse a part of the building."
            )
        system, line = checked_lq_setup(settings, check=False).system, StatusLine()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", LearningWarning)
            found = analyse(
                system, tolerance=scope.tolerance, max_kappa=scope.max_kappa, progress=line.show
            )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    finally:
        line.clear()
        for warning in caught:
            print(f"warning: {file}: {warning.message}", file=sys.stderr)
    if as_json:
        print(json.dumps(found.as_plain_data(), indent=1, allow_nan=False))
    else:
        sections = (_system, _bounds, _truncation, _tradeoffs, _advice)
        print("\n\n".join(section(found) for section in sections))
    return 0


def _system(found: Analysis) -> str:
    stable, K = found.premises.stability, "K0" if found.gain == "K0" else "K*"
    start = (
        f"K0 is {_gap(found.initial_gap)} above it."
        if found.gain == "K0"
        else "K0 is not stabilising, so the bounds are for the optimal gain K*."
    )
    labels = {"L": f"A + B {K}", "K_optimal": "optimal gain"}
    rows = [[labels.get(name, name), _decay(fit)] for name, fit in found.decay.items()]
    return (
        f"{len(found.names):,} agents. The optimal cost is {found.optimal_cost:.6g}. {start}\n"
        f"A + B {K} has spectral radius {stable.spectral_radius:.4g}, and is (tau, rho)-stable "
        f"with ({stable.tau:.3g}, {stable.rho:.3g}).\n\n"
        + _table("Spatial decay", ["matrix", "fitted (c, gamma)"], rows)
    )


def _bounds(found: Analysis) -> str:
    rows = []
    for key, label in _RESULTS.items():
        agent = max(found.bounds, key=lambda each: getattr(each, key).share)
        result = getattr(agent, key)
        share = f"{result.share:.2g}, {'holds' if result.share <= 1 + 1e-9 else 'FAILS'}"
        name = found.names[agent.agent]
        rows.append([label, name, _decay(result.bound), _decay(result.fitted), share])
    return _table(
        f"Decay away from i, at the agent nearest to its bound ({len(found.bounds)} measured)",
        ["result", "i", "bound (c, gamma)", "fitted (c, gamma)", "measured/bound"],
        rows,
    )


def _truncation(found: Analysis) -> str:
    rows = []
    for of_kappa in zip(*(agent.corollary_4 for agent in found.bounds), strict=True):
        worst = max(of_kappa, key=lambda each: each.error)
        numbers = (worst.error, worst.bound, worst.printed_bound)
        rows.append([str(worst.kappa), *(f"{number:.3g}" for number in numbers)])
    return _table(
        "Corollary 4: the error of truncating H_i, at the agent where it is largest",
        ["kappa", "measured", "bound (N)", "as printed (sqrt N)"],
        rows,
    )


def _tradeoffs(found: Analysis) -> str:
    critics = [f"{name} features" for name in found.tradeoffs[0].features]
    rows = [
        [
            str(row.kappa),
            _gap(row.truncated_gap),
            _gap(row.best_gap, "none stable"),
            *(f"{count:,}" for count in (*row.features.values(), row.messages)),
        ]
        for row in found.tradeoffs
    ]
    return _table(
        "Cost above optimal, and what it takes",
        ["kappa", "truncated Riccati", "best found", *critics, "messages a step"],
        rows,
    )


def _advice(found: Analysis) -> str:
    kappa, within = found.recommended_kappa, f"within {100 * found.tolerance:g}% of optimal"
    if kappa is None:
        return (
            f"No kappa up to {found.tradeoffs[-1].kappa} gave a gain {within}. Raise --tolerance "
            "or --max-kappa, or link the agents that affect each other."
        )
    advice = f"Recommended: kappa {kappa}, the least with a gain {within}."
    if found.least_kappa is None or found.least_kappa > kappa:
        advice += " K0 reaches beyond that neighbourhood, so learning needs a sparser K0."
    return advice


def _gap(gap: float, infinite: str = "unstable") -> str:
    return f"{gap:.3%}" if math.isfinite(gap) else infinite


def _decay(decay: Decay) -> str:
    return f"({decay.c:.3g}, {decay.gamma:.3g})"


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n  ".join([title, *columns([header, *rows])])
