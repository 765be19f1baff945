"""The race as an SVG picture: a panel of bars for each result that has rivals."""

from html import escape

from race_results import COPSE, Result, figure

COLUMNS = 2
MARGIN = 24
HEADING = 36
PANEL_WIDTH = 420
NAME_WIDTH = 104
LONGEST_BAR = 240
ROW = 22
PANEL_GAP = 24

# It brings its own background, because a page's theme need not be the one that the browser reports.
STYLE = """
text { font: 13px system-ui, sans-serif; fill: #1f2328 }
.title { font-size: 15px; font-weight: 600 }
.quiet { font-size: 13px; font-weight: 400; fill: #59636e }
text.own { font-weight: 600 }
rect { fill: #afb8c1 }
rect.own { fill: #1a7f37 }
rect.page { fill: #fff; stroke: #d1d9e0 }
"""


def panel(result: Result, left: int, top: int) -> list[str]:
    parts = [f'<g transform="translate({left} {top})">',
             f'<text class="title" y="14">{escape(result.title)}'
             f'<tspan class="quiet" dx="8">{escape(result.unit)}</tspan></text>']
    longest = max(*result.figures.values(), 1)
    for row, (name, value) in enumerate(sorted(result.figures.items(), key=lambda bar: bar[1]), 1):
        y, length = row * ROW + 4, max(1, LONGEST_BAR * value / longest)
        kind = ' class="own"' if name == COPSE else ""
        parts += [
            f'<text{kind} y="{y + 13}">{escape(name)}</text>',
            f'<rect{kind} x="{NAME_WIDTH}" y="{y}" width="{length:.1f}" height="16" rx="2"/>',
            f'<text{kind} x="{NAME_WIDTH + length + 6:.1f}" y="{y + 13}">{figure(value)}</text>']
    return [*parts, "</g>"]


def svg(results: list[Result]) -> str:
    shown = [result for result in results if result.has_rivals]
    parts, top = [], MARGIN + HEADING
    for first in range(0, len(shown), COLUMNS):
        side_by_side = shown[first:first + COLUMNS]
        for column, result in enumerate(side_by_side):
            parts += panel(result, MARGIN + column * PANEL_WIDTH, top)
        top += ROW * (1 + max(len(result.figures) for result in side_by_side)) + PANEL_GAP
    width = MARGIN + COLUMNS * PANEL_WIDTH
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top}" '
        f'viewBox="0 0 {width} {top}" role="img">',
        "<title>Copse beside other caching proxies</title>",
        f"<style>{STYLE}</style>",
        f'<rect class="page" x="0.5" y="0.5" width="{width - 1}" height="{top - 1}" rx="6"/>',
        f'<text class="quiet" x="{MARGIN}" y="{MARGIN + 12}">One worker on one core. '
        "Shorter is better, and each panel has its own scale.</text>",
        *parts, "</svg>\n"])
