"""The parts of the page on learning: the curve, the fits to a log, and the gain."""

import numpy as np

from netlqr_ros.analysis.lqr import MAX_STATES
from netlqr_ros.formatting import count, duration
from netlqr_ros.report.chart import Line, chart, count_axis, time_axis, value_axis
from netlqr_ros.report.decay import rings
from netlqr_ros.report.formatting import number, percent
from netlqr_ros.report.markup import Html, aside, section, table, tag
from netlqr_ros.report.results import Results
from netlqr_ros.report.rooms import MAX_ROWS
from netlqr_ros.report.timeline import main_stretch
from netlqr_ros.storage.room_summary import rise_seconds

_MAX_RINGS = 12
_MAX_NOTES = 50


def learning_curve(results: Results) -> Html:
    """Return how the cost went, or for a log, how well the models fit."""
    if results.fits:
        return _fits(results)
    return section("Learning curve", *(_costs(results) if results.lq else _rounds(results)))


def gain_decay(results: Results) -> Html:
    """Return the size of the gain's blocks against the distance between their agents."""
    title, noun = "The gain’s decay with distance", results.noun
    found, rooms = [], not results.lq and results.agents is None
    if results.network and results.gain is not None:
        found = rings(results.network, results.gain, results.kappa, rooms=rooms)
    if not found:
        return section(title, tag("p", "The folder holds no gain, or one that is all zero."))
    unit = ", W/K" if rooms else ""
    parts: list[str] = []
    used = [ring for ring in found if ring.mean]
    if any(ring.distance for ring in used):
        x, mean, largest = np.array([(r.distance, r.mean, r.largest) for r in found]).T
        if found[0].mean:
            share = percent(found[1].mean / found[0].mean)
            parts.append(
                tag(
                    "p",
                    f"On average, an adjacent {noun} has {share} of the weight that "
                    f"{'an' if noun == 'agent' else 'a'} {noun} gives itself.",
                )
            )
        parts.append(
            chart(
                count_axis("graph distance", len(found) - 1),
                value_axis(f"Weight{unit}", [mean, largest], log=True),
                [Line("mean", x, mean), Line("largest", x, largest, "second")],
            )
        )
    else:
        parts.append(tag("p", f"Each {noun}’s gain uses its own state alone, so nothing decays."))
    rows = (
        (str(ring.distance), f"{ring.pairs:,}", number(ring.mean), number(ring.largest))
        for ring in found[:_MAX_RINGS]
    )
    block = ", over the error and the last six changes of temperature" if rooms else ""
    return section(
        title,
        *parts,
        table(("Distance", "Pairs", f"Mean weight{unit}", f"Largest{unit}"), rows),
        aside(
            f"The weight is the Frobenius norm of the block of K from one {noun}’s state to "
            f"another’s input{block}. Distance 0 is the {noun} itself. ",
            f"From distance κ = {results.kappa} on, K is zero by design. " if results.kappa else "",
            f"The table stops at {_MAX_RINGS} distances." if len(found) > _MAX_RINGS else "",
        ),
    )


def _costs(results: Results) -> list[Html]:
    scores = results.scores
    gaps = [100 * max(score.cost_gap, 0) for score in scores if score.cost_gap is not None]
    if len(gaps) == len(scores):
        y, label = gaps, "Cost above the optimum, %"
        method = (
            "The optimum is the centralised LQR gain, whose mean cost of a step is "
            f"J* = {number(results.optimal_cost)}. The last gain has "
            f"J = {number(scores[-1].cost)}. Costs are exact, from the true model."
        )
    else:
        y, label = [score.cost for score in scores], "Mean cost of a step, J"
        method = (
            f"Above {MAX_STATES} states or inputs the optimum is not computed, and each cost is "
            "an estimate from the true model, good to about 1/√states."
        )
    # Several gains that took effect at one step can only be told apart by their iteration.
    by_step = len({score.step for score in scores}) > 2
    x = [score.step if by_step else score.iteration for score in scores]
    lines = [
        Line("learned gain", x, y),
        Line("starting gain K0", [0, max(*x, 1)], [y[0]] * 2, "reference"),
    ]
    axes = count_axis("step" if by_step else "iteration", max(x)), value_axis(label, y, log=True)
    shortened, kept = (sum(getattr(s, name) for s in scores) for name in ("shortened", "kept"))
    if shortened or kept:
        steps = len(results.names) * scores[-1].iteration
        method += (
            f" Of the agents’ {steps:,} steps, the guard shortened {shortened:,} and refused "
            f"{kept:,}, because the data did not show them to be safe."
        )
    return [chart(*axes, lines), aside(method)]


def _rounds(results: Results) -> list[Html]:
    if not len(results.curve):
        text = (
            "No round of learning has ended, so there is no curve. Rounds take place only in "
            "mode “learn”, while the room’s sensor works."
        )
        return [tag("p", text)]
    curve = results.curve[main_stretch(results.curve[:, 0])]
    time, rms = curve[:, 0], np.sqrt(np.maximum(curve[:, 1], 0))
    if len(results.curve) == 1:
        text = f"One round of learning has ended, with an RMS error of {number(rms[0])} K."
        return [tag("p", text)]
    lines = [Line("each round", time, rms)]
    left_out = len(results.curve) - len(curve)
    return [
        chart(time_axis(time, results.zone), value_axis("RMS error in a round, K", rms), lines),
        aside(
            "Each point is the rooms’ distance from their set-points in one round of learning. "
            "The first rounds are short and include the start and exploration. Weather and use "
            "change from round to round, so this is no controlled comparison. ",
            f"Left out: {count(left_out, 'round')} dated far from the rest." if left_out else "",
        ),
    ]


def _fits(results: Results) -> Html:
    fits = list(results.fits.items())
    if len(fits) > MAX_ROWS:
        fits.sort(key=lambda item: not item[1].declined)
    heads = ("Room", "Steps", "Model’s error, K", "No model, K", "Rise, K/kW", "Result")
    rows = (
        (
            name,
            f"{fit.samples:,}",
            *map(number, (fit.error_k, fit.change_k, fit.rise_k_per_kw)),
            fit.result,
        )
        for name, fit in fits[:MAX_ROWS]
    )
    notes = [tag("li", note) for note in results.log_notes[:_MAX_NOTES]]
    if len(results.log_notes) > _MAX_NOTES:
        notes.append(tag("li", "The other notes are in summary.json."))
    return section(
        "What the log taught",
        tag("p", "A log is fitted in one go, so there is no learning curve."),
        table(heads, rows, prose=[5]),
        aside(
            "The errors are the RMS of a prediction one step ahead, on the last quarter of the "
            "log, by a model fitted to the rest. The rise is what 1 kW adds in "
            f"{duration(rise_seconds(results.period or 900.0))}. A declined room keeps its "
            "cautious starting controller. ",
            f"These are {MAX_ROWS} of {len(fits):,} rooms, the declined first."
            if len(fits) > MAX_ROWS
            else "",
        ),
        tag("h3", "How the log was read") if notes else "",
        tag("ul", *notes, class_="aside") if notes else "",
    )
