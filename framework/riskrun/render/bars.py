"""What every drawing of a bar chart shares: which bars, their figures, and the axis."""

from rich.cells import cell_len, set_cell_size

from riskrun.record.sections import BarChart, Column
from riskrun.render.cells import column_cells
from riskrun.render.text import printable

_MOST_BARS = 40


class BarLayout:
    def __init__(self, chart: BarChart) -> None:
        self.bars = chart.bars[:_MOST_BARS]
        values = [{"value": float(bar.value)} for bar in self.bars]
        self.figures = column_cells(Column("value", style=chart.style), values)
        points = [bar.start + bar.value for bar in self.bars] + [mark.at for mark in chart.marks]
        points += [bar.start for bar in self.bars if bar.start]
        low, high = min(points, default=0.0), max(points, default=0.0)
        # Small steps on a large figure would vanish on an axis from zero.
        is_cut = any(bar.start for bar in self.bars) and low > high - low > 1e-9 * high
        self.low = low - (high - low) / 2 if is_cut else min(low, 0.0)
        self.high = max(high, 0.0) if max(high, 0.0) > self.low else 1.0
        self.spans = [
            sorted((max(bar.start, self.low), bar.start + bar.value)) for bar in self.bars
        ]
        """Each bar's left and right end, within the axis."""
        remarks = ["The axis does not start at zero."] if is_cut else []
        if more := len(chart.bars) - len(self.bars):
            remarks.append(f"Another {more:,} are not drawn.")
        self.remark = " ".join(remarks)


def shortened(label: str, width: int, gap: str = "…") -> str:
    """Loses its middle, since long names often differ only at their ends."""
    label = printable(label)
    if cell_len(label) <= width:
        return label
    tail = (width - len(gap)) // 2
    head = width - len(gap) - tail
    return set_cell_size(label, head) + gap + set_cell_size(label[::-1], tail)[::-1]
