"""Writes the first sheet of a workbook: some plans side by side, with their sites and changes."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from fclocate.findings import side_by_side
from fclocate.findings.side_by_side import Column, Line
from fclocate.findings.tables import TextTable, worded
from fclocate.findings.units import wording_of
from fclocate.findings.wording import LEAST_ROUNDED
from fclocate.report.joints import JointContents, outdated

_NUMBER_FORMATS = {
    "money": "#,##0",
    "change": "+#,##0;-#,##0;0",
    "change_pct": "+0.0%;-0.0%;0.0%",
    "count": "#,##0",
    "decimal": "#,##0.0",
    "quantity": "#,##0",
    "text": "@",
}
_WITH_CENTS = {"money": "#,##0.00", "change": "+#,##0.00;-#,##0.00;0", "quantity": "#,##0.00"}
_LABEL_WIDTH, _PLAN_WIDTH = 38, 22  # in characters
_LINE_HEIGHT = 15  # in points
_FIGURE = re.compile(r"-?[\d,]+(?P<decimals>\.\d+)?")


class Summary(NamedTuple):
    """The title of a summary, and the plans that it is of, after any roadmaps and hedges."""

    title: str
    plans: Sequence[Column]
    joints: Sequence[JointContents] = ()


def add_summary(book: Any, summary: Summary) -> None:
    """Add the sheet to an xlsxwriter workbook. It holds exact figures, and shows round ones."""
    widths = [len(joint.table.headings) - 1 for joint in summary.joints]
    plans, sheet = summary.plans, _Sheet(book, summary.plans, max([len(summary.plans), *widths]))
    wording = wording_of(plans[0].run)
    sheet.say(summary.title, bold=True, font_size=15)
    for joint in summary.joints:
        _add_joint(sheet, joint)
    if summary.joints:
        sheet.say("In detail", bold=True)
    for sentence in side_by_side.verdict(plans) if len(plans) > 1 else ():
        sheet.say(sentence)
    for sentence in side_by_side.cautions(plans):
        sheet.say(sentence, font_color="#8A4300")
    runs = [plan.run["run_id"] if plan.run["run_id"] > 0 else None for plan in plans]
    for heading, unit, lines in (
        ("Cost", wording.currency, side_by_side.cost_lines(plans)),
        ("Service", "", side_by_side.service_lines(plans)),
        (
            "Demand at each site",
            wording.demand_unit,
            side_by_side.site_lines(plans, only_differing=False),
        ),
        (
            f"Changes from {side_by_side.in_a_heading(plans[0])}",
            "",
            side_by_side.change_lines(plans),
        ),
        ("What differs", "", side_by_side.difference_lines(plans)),
        (
            "In the other sheets",
            "",
            [Line("run_id", "text", [str(run) if run else None for run in runs])],
        ),
    ):
        if lines:
            sheet.add_table(f"{heading} ({unit})" if unit else heading, lines)


def _add_joint(sheet: "_Sheet", joint: JointContents) -> None:
    """Write the answer of a roadmap or a hedge, and its table of periods or futures."""
    sheet.say(joint.title, bold=True)
    for sentence in outdated(joint):
        sheet.say(sentence, font_color="#8A4300")
    for paragraph in joint.answer:
        for sentence in paragraph:
            sheet.say(sentence)
    sheet.add_rows(worded(joint.table, wording_of(joint.runs[0])))


class _Sheet:
    """The worksheet of a summary, to which rows are appended. Text is never taken for a formula."""

    def __init__(self, book: Any, plans: Sequence[Column], wide: int) -> None:
        """`wide` is the number of columns beside that of the labels."""
        self._book, self._plans, self._wide, self._row = book, plans, wide, 0
        self._sheet = sheet = book.add_worksheet("Summary")
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, _LABEL_WIDTH)
        sheet.set_column(1, wide, _PLAN_WIDTH)

    def say(self, text: str, **style: Any) -> None:
        """Write a text across the table's width, wrapped if it is longer."""
        wide, form = self._wide, self._style(**style)
        lines = 1 + int(len(text) * style.get("font_size", 11) / 11) // (
            _LABEL_WIDTH + wide * _PLAN_WIDTH
        )
        self._sheet.set_row(self._row, lines * _LINE_HEIGHT * style.get("font_size", 11) / 11)
        self._sheet.merge_range(self._row, 0, self._row, wide, "", form)
        self._sheet.write_string(self._row, 0, text, form)
        self._row += 1

    def add_table(self, heading: str, lines: Sequence[Line]) -> None:
        """Write rows of a comparison under a heading and the plans' labels."""
        self._row += 1
        labels = [heading, *(plan.label for plan in self._plans)]
        self._write(labels, bold=True, bg_color="#DDE6EE", bottom=1)
        numbers = [abs(v) for line in lines for v in line.values if isinstance(v, float | int)]
        formats = _NUMBER_FORMATS | (
            {} if max(numbers, default=0) >= LEAST_ROUNDED else _WITH_CENTS
        )
        for line in lines:
            values = line.values
            if line.kind == "change_pct":
                values = [value / 100 if isinstance(value, float) else value for value in values]
            emphasis = {"bold": True, "top": 1} if line.is_sum else {}
            self._write([line.label, *values], num_format=formats[line.kind], **emphasis)

    def add_rows(self, table: TextTable) -> None:
        """Write a table with its figures as numbers, which show as many decimals as its texts."""
        self._row += 1
        self._write(table.headings, bold=True, bg_color="#DDE6EE", bottom=1)
        exact = {**table.sums, **table.quantities}
        for number, texts in enumerate(table.cells):
            for place, text in enumerate(texts):
                form = {"align": "right" if place else "left"}
                if table.is_text[place] or not (found := _FIGURE.fullmatch(text)):
                    self._sheet.write_string(self._row, place, text, self._style(**form))
                    continue
                value = exact[place][number] if place in exact else float(text.replace(",", ""))
                form["num_format"] = "#,##0" + re.sub(r"\d", "0", found["decimals"] or "")
                self._sheet.write_number(self._row, place, value, self._style(**form))
            self._row += 1
        if table.caption:
            self.say(table.caption)
        self._row += 1

    def _write(self, cells: Sequence[float | str | None], **style: Any) -> None:
        left, right = self._style(**style), self._style(**style, align="right")
        for place, cell in enumerate(cells):
            form = right if place else left
            if isinstance(cell, str):
                self._sheet.write_string(self._row, place, cell, form)
            else:
                self._sheet.write(self._row, place, cell, form)
        self._row += 1

    def _style(self, **style: Any) -> Any:
        return self._book.add_format({"text_wrap": True, "valign": "top", **style})
