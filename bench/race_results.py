"""What the race found: its goals, its JSON file and its Markdown tables."""

import dataclasses
import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

COPSE = "Copse"
RIVALS = ("Squid", "Traffic Server", "Varnish", "nginx")


@dataclass
class Result:
    """The first figure is judged, against the lowest of the others. Less is better."""
    title: str
    unit: str
    figures: dict[str, float]
    most_ratio: float | None = None
    most: float | None = None
    note: str = ""
    faults: list[str] = field(default_factory=list)

    @property
    def own(self) -> float:
        return next(iter(self.figures.values()))

    @property
    def best_other(self) -> float:
        return min(list(self.figures.values())[1:])

    @property
    def ratio(self) -> float | None:
        return self.own / self.best_other if self.best_other > 0 else None

    @property
    def has_rivals(self) -> bool:
        return COPSE in self.figures

    def goal(self) -> str:
        if self.most_ratio is not None:
            return f"{self.most_ratio:.2f}"
        return "" if self.most is None else f"{self.most:,.0f} {self.unit}"

    def misses(self) -> list[str]:
        found = list(self.faults)
        if self.most_ratio is not None and self.own > self.most_ratio * self.best_other:
            found.append(f"the ratio is above {self.goal()}")
        if self.most is not None and self.own > self.most:
            found.append(f"it takes over {self.goal()}")
        return [f"{self.title}: {miss}" for miss in found]


def save(results: list[Result], path: Path) -> None:
    rows = [dataclasses.asdict(result) for result in results]
    path.write_text(json.dumps(rows, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def read(path: Path) -> list[Result]:
    try:
        return [Result(**row) for row in json.loads(path.read_bytes())]
    except (OSError, ValueError, TypeError) as error:
        sys.exit(f"cannot read {path}: {error}; name a file that --json wrote")


def figure(value: float) -> str:
    return f"{value:.1f}" if value < 100 else f"{value:,.0f}"


def _verdict(result: Result) -> list[str]:
    return ["" if result.ratio is None else f"{result.ratio:.2f}",
            result.goal() + (" (missed)" if result.misses() else "")]


def _table(head: list[str], rows: Iterable[list[str]]) -> str:
    """Padded, to be read in a terminal too. Empty without rows."""
    lines = [head, *rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    text = "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
    return text if len(lines) > 2 else ""


def markdown(results: list[Result]) -> str:
    names = [COPSE, *RIVALS]
    beside_rivals = _table(
        ["", "Unit", *names, "Ratio to the best", "Goal, at most"],
        ([result.title, result.unit,
          *(figure(result.figures[name]) if name in result.figures else "" for name in names),
          *_verdict(result)] for result in results if result.has_rivals))
    beside_itself = _table(
        ["Copse", "µs of CPU", "Beside", "µs of CPU", "Ratio", "Goal, at most"],
        ([result.title, figure(result.own), list(result.figures)[1], figure(result.best_other),
          *_verdict(result)] for result in results if not result.has_rivals))
    notes = "\n".join(f"- {result.title}: {result.note}." for result in results if result.note)
    return "\n\n".join(filter(None, [beside_rivals, beside_itself, notes]))
