"""The whole page."""

from netlqr_ros.report.agents.details import each_agent
from netlqr_ros.report.agents.overview import overview
from netlqr_ros.report.faults import faults_and_rollbacks
from netlqr_ros.report.history import HistoryDigest
from netlqr_ros.report.learning import gain_decay, learning_curve
from netlqr_ros.report.markup import Html, join, tag
from netlqr_ros.report.outcome import cautions, outcome
from netlqr_ros.report.plans import plans, read_plans
from netlqr_ros.report.reasons import reasons
from netlqr_ros.report.repeat import repeat
from netlqr_ros.report.results import Results
from netlqr_ros.report.rooms import comfort, room_rows
from netlqr_ros.report.temperatures import temperatures

# The blue and the vermilion are from Okabe and Ito's palette for colour-blind readers.
_STYLE = """
:root { --blue: #0072b2; --red: #d55e00; --grey: #555; --rule: #ddd; color-scheme: only light }
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact }
body { max-width: 50rem; margin: 0 auto; padding: 1rem; color: #1a1a1a; background: #fff;
  font: 1rem/1.45 system-ui, sans-serif; overflow-wrap: break-word; text-size-adjust: 100% }
h1 { font-size: 1.5rem; margin: .5rem 0 }
h2 { font-size: 1.2rem; margin: 2rem 0 .6rem; padding-top: .8rem; border-top: 1px solid #999 }
h3 { font-size: 1rem; margin: 1.4rem 0 .4rem }
.outcome { font-size: 1.2rem; margin: .6rem 0 }
.cautions { margin: 1rem 0; padding: .5rem .8rem .5rem 1.8rem; background: #fdf4ec;
  border-left: 4px solid var(--red) }
.aside, small, dt { color: var(--grey); font-size: .85rem; font-weight: 400 }
small { display: block; font-size: .9em }
figure { margin: 1rem 0 }
summary { padding: .3rem 0; cursor: pointer }
figcaption { font-weight: 600; font-size: .9rem }
.plot { padding: 14px 28px 44px 58px }
.plot > svg { display: block; width: 100% }
svg { overflow: visible }
text { font-size: 12px; fill: var(--grey) }
.grid { stroke: var(--rule) }
.tick { stroke: var(--grey) }
path { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round;
  vector-effect: non-scaling-stroke }
circle { fill: currentColor }
.main { color: var(--blue) }
.second { color: var(--red); stroke-dasharray: 7 4 }
.reference { color: var(--grey); stroke-dasharray: 2 4 }
.legend { display: flex; flex-wrap: wrap; gap: 0 1.2rem; font-size: .85rem }
.legend svg { width: 28px; height: 10px; margin-right: .4rem }
.scroll { overflow-x: auto }
table { width: 100%; border-collapse: collapse; font-size: .9rem;
  font-variant-numeric: tabular-nums }
th, td { padding: .3rem .5rem; border-bottom: 1px solid var(--rule); text-align: right;
  vertical-align: top }
thead th { border-bottom-color: var(--grey) }
th:first-child, .prose { text-align: left }
th:first-child { padding-left: 0 }
tbody th { font-weight: 400; overflow-wrap: anywhere; min-width: 5.5em }
td:not(.prose) { white-space: nowrap }
.bar { display: block; height: 4px; margin-left: auto; background: var(--blue) }
.b1 { background: var(--red) }
dl { display: flex; flex-wrap: wrap; gap: .5rem 1.8rem }
dd { margin: 0; overflow-wrap: anywhere }
pre { padding: .7rem; background: #f4f4f4; font-size: .8rem; white-space: pre-wrap;
  overflow-wrap: anywhere }
@media (max-width: 30rem) {
  body { padding: .7rem }
  table { font-size: .75rem }
  thead { font-size: .7rem }
  th, td { padding: .3rem .2rem }
  td.prose, th.prose { padding-left: .6rem }
  ul.aside { padding-left: 1.1rem }
  .plot { padding: 14px 20px 44px 50px }
  text { font-size: 11px }
}
@media print {
  :root { font-size: 10pt }
  body { max-width: none; padding: 0 }
  figure, tr, dl { break-inside: avoid }
  h2, h3 { break-after: avoid }
  .scroll { overflow: visible }
}
"""
_AGENT_STYLE = """
.band { color: var(--blue); fill: var(--blue); fill-opacity: .25; stroke-width: 1 }
.thin { stroke-width: 1 }
.mark { stroke-dasharray: 0 99; stroke-dashoffset: -20; stroke-linecap: round; stroke-width: 8 }
circle.mark { r: 4px }
.began { color: #888 }
.accepted { color: #1a1a1a }
.undone { color: var(--red) }
circle.undone { r: 7px; fill: none; stroke: currentColor; stroke-width: 2.5; stroke-dasharray: 0 }
"""
_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""


def render(results: Results, history: HistoryDigest) -> tuple[str, str]:
    """Return the page, and the sentence at its top."""
    folder = results.folder.resolve()
    name = "/".join(folder.parts[-2:]) if folder.name == "unfinished" else folder.name
    title = f"netlqr run: {name}"
    rows = [] if results.lq or results.agents is not None else room_rows(results, history)
    sentence = outcome(results, history, rows)
    notes = [tag("li", note) for note in cautions(results, history, rows)]
    if results.agents is None:
        comfort_part = join([temperatures(results, history), comfort(results, history, rows)])
        comfort_part = join([comfort_part, reasons(results)])
        learning = [learning_curve(results), gain_decay(results)]
        parts = [comfort_part, *learning] if history.rooms else [*learning, comfort_part]
        parts += [plans(results, read_plans(results), history)]
        parts += [faults_and_rollbacks(results, history)]
        style = _STYLE
    else:
        parts = [overview(results.agents), each_agent(results.agents), gain_decay(results)]
        style = _STYLE + _AGENT_STYLE
    body = tag(
        "main",
        tag("h1", title),
        tag("p", sentence, class_="outcome"),
        tag("ul", *notes, class_="cautions") if notes else "",
        *parts,
        repeat(results),
    )
    head = tag("head", Html(_HEAD), tag("title", title), tag("style", Html(style)))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n", sentence
