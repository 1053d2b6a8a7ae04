"""Defines the box on the map that names the run which is shown, and lists its cost lines."""

from fclocate.findings.costs import LINES
from fclocate.report.qgis.styles import RUNS_LAYER, Styled
from fclocate.report.qgis.symbols import corner_label, element, mapping

COST_LINES_LAYER = "fclocate_cost_lines"


def cost_box(run: str) -> Styled:
    """Return the style that writes a run's name and costs. `run` is an expression for its id."""

    def of_run(column: str) -> str:
        """Return an expression for one of the run's columns."""
        return f"attribute(@run, '{column}')"

    def amount(value: str) -> str:
        """Return an expression that writes an amount, with decimals only if it is small."""
        return f"format_number({value}, if(abs({value}) < 1000, 2, 0))"

    name = f'map_get({mapping(LINES)}, "line")'
    lines = (
        f"aggregate('{COST_LINES_LAYER}', 'concatenate', {name} || ': ' || {amount('amount')}, "
        f'filter:="run_id" = {run} AND "amount" <> 0, concatenator:=char(10), order_by:="ogc_fid")'
    )
    # A part that is null, such as the roadmap of a run that is in none, is left out by `concat`.
    parts = [
        f"'Run ' || {of_run('run_id')} || ': ' || wordwrap(left({of_run('scenario')}, 80), 30)",
        f"char(10) || 'Roadmap ' || {of_run('roadmap_id')} || ', period ' || {of_run('case_name')}",
        f"char(10) || 'Hedge ' || {of_run('hedge_id')} || ', future ' || {of_run('case_name')}",
        f"char(10) || {lines}",
        f"char(10) || 'total: ' || {amount(of_run('total_cost'))}",
        f"if({of_run('is_priced')}, '', ' (demand × km)')",
    ]
    row = f"get_feature('{RUNS_LAYER}', 'run_id', {run})"
    text = f"with_variable('run', {row}, concat({', '.join(parts)}))"
    unseen = element("renderer-v2", type="nullSymbol")
    return Styled("cost_box", "Costs on the map", [unseen, corner_label(text)])
