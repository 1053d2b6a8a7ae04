"use strict";
// What each added site gains. A point of a chart, or a row of the table, shows its plan.

function showFrontier(run, showPlan) {
  const points = DATA.frontier;
  const planned = points.filter((point) => point.total_cost !== null);
  byId("frontier").hidden = points.length < 2;
  if (points.length < 2) return;
  const has = (key) => planned.some((point) => point[key] !== null);
  const { is_priced: isPriced, run_id: anyRun } = points[0];
  const { service_km: serviceKm } = DATA.runs.find((one) => one.run_id === anyRun).settings;
  const within = `% of demand within ${amount(serviceKm)} km`;
  const isShown = (point) =>
    point.run_id === run.run_id ||
    (point.site_count === run.open_sites && point.total_cost === run.total_cost);
  const charts = [
    ["frontier-cost", "total_cost", "total cost", isPriced],
    ["frontier-km", "mean_distance_km", "mean distance, km", has("mean_distance_km")],
    ["frontier-share", "covered_pct", within, has("covered_pct")],
  ];
  for (const [id, , , isWanted] of charts) byId(id).hidden = !isWanted;
  for (const [id, key, title] of charts.filter((chart) => chart[3])) {
    const line = {
      mode: "lines+markers",
      x: planned.map((point) => point.site_count),
      y: planned.map((point) => point[key]),
      marker: {
        size: planned.map((point) => (isShown(point) ? 15 : 10)),
        color: planned.map((point) => SERIES_COLOURS[isShown(point) ? 1 : 0]),
        symbol: planned.map((point) => (point.status === "optimal" ? "circle" : "circle-open")),
        opacity: 1,
      },
      hovertext: planned.map((point) => `${point.site_count}: ${amount(point[key])}`),
      hoverinfo: "text",
      cliponaxis: false,
    };
    const isNew = !byId(id).data;
    const ticks = planned.length <= 20 ? { tickvals: line.x } : {};
    showChart(id, [line], { title: "sites", ...ticks }, { title });
    if (isNew) byId(id).on("plotly_click", (on) => showPlan(planned[on.points[0].pointIndex]));
  }
  const count = (point) =>
    point.run_id in DATA.details
      ? link(amount(point.site_count), () => showPlan(point))
      : amount(point.site_count);
  const columns = [
    [true, "Sites", count],
    [isPriced, "Total cost", (point) => money(point.total_cost)],
    [isPriced, "Saved by each added site", (point) => money(point.cost_saved)],
    [has("mean_distance_km"), "Mean km", (point) => km(point.mean_distance_km)],
    [has("mean_distance_km"), "km saved by each added site", (point) => km(point.km_saved)],
    [has("mean_distance_km"), "Longest km", (point) => km(point.longest_distance_km)],
    [has("covered_pct"), within, (point) => tenths(point.covered_pct)],
    [has("covered_pct"), "Points gained", (point) => tenths(point.covered_pct_gained)],
    [true, "Status", (point) => (point.status === "feasible" ? "not proven" : point.status), true],
  ];
  showTable("frontier-table", points, wanted(columns), (point) => (isShown(point) ? "chosen" : ""));
}
