"use strict";
// The choice of run, and every section that follows it.

const MOST_ROWS = 200;
const FEW_CANDIDATES = 200;
const CHOOSABLE = DATA.runs.filter((run) => run.run_id in DATA.details);
const CHOICES = { scenario: "scenario", scale: "fixed_cost_scale", grouping: "grouping" };
const detailOf = (runId) => DATA.details[runId];

// What must stand beside the cost of a run whose real stores may not keep the rules.
function markOf(run) {
  if (run.total_cost === null || run.keeps_rules) return "";
  return run.keeps_rules === null ? "rules unknown" : "breaks a rule";
}
const marked = (run) => (markOf(run) ? `${run.grouping} (${markOf(run)})` : run.grouping);

// The rows at the run's scale or, if there are none, at the first row's.
function atScale(rows, run) {
  const { fixed_cost_scale: scale } =
    rows.find((row) => row.fixed_cost_scale === run.fixed_cost_scale) ?? rows[0];
  return rows.filter((row) => row.fixed_cost_scale === scale);
}

// Keep each choice where a run has it, from left to right.
function chosenRun() {
  let runs = CHOOSABLE;
  for (const [id, key] of Object.entries(CHOICES)) {
    const matching = runs.filter((run) => String(run[key]) === byId(id).value);
    runs = matching.length ? matching : runs.filter((run) => run[key] === runs[0][key]);
  }
  return runs[0];
}

// A scenario without a name goes by its settings.
const inWords = (name) =>
  String(name)
    .replace(/\bsite_count=(\d+)/, (_, count) => `${count} site${count === "1" ? "" : "s"}`)
    .replace(/(^| )([a-z_]+)=/g, (_, gap, key) => `${gap && ", "}${key.replaceAll("_", " ")} `);

function showChoices(chosen) {
  let runs = CHOOSABLE;
  for (const [id, key] of Object.entries(CHOICES)) {
    const values = unique(runs.map((run) => run[key]));
    if (id === "scale") values.sort((a, b) => a - b);
    byId(id).replaceChildren(
      ...values.map((value) => new Option(inWords(value), value, false, value === chosen[key])),
    );
    byId(id).parentElement.hidden = unique(CHOOSABLE.map((run) => run[key])).length < 2;
    runs = runs.filter((run) => run[key] === chosen[key]);
  }
}

function showNetwork(run, detail) {
  const [value, bound] = run.k
    ? [run.model_cost, run.lower_bound]
    : [run.objective_value, run.objective_bound];
  const gap = bound === null ? 0 : Math.abs(value - bound) / (Math.max(value, bound) || 1);
  const hasKm = run.mean_distance_km !== null;
  const given = run.is_today ? "today's" : "given";
  const status = (!run.k && markOf(run)) || (run.kind === "evaluate" ? given : run.status);
  const facts = wanted([
    [run.is_priced, "Total cost", money(run.total_cost)],
    [run.is_priced, "Fixed", money(run.fixed_cost)],
    [run.change_cost, "Changes, in fixed", money(run.change_cost)],
    [run.is_priced, "Transport", money(run.transport_cost)],
    [run.inbound_cost, "Inbound, in transport", money(run.inbound_cost)],
    [true, "Open sites", amount(run.open_sites)],
    [hasKm, "Mean distance", `${km(run.mean_distance_km)} km`],
    [hasKm, "Longest", `${km(run.longest_distance_km)} km`],
    [
      run.covered_pct !== null,
      `Within ${amount(run.settings.service_km)} km`,
      `${tenths(run.covered_pct)}%`,
    ],
    [run.gap_pct !== null, "Gap", `${thousandths(run.gap_pct)}%`],
    [true, run.k ? "Aggregated model" : "Status", gap > 1e-6 ? `within ${money(100 * gap)}%` : status],
    [true, "Run", String(run.run_id)],
  ]);
  showFacts("facts", Object.fromEntries(facts));
  const { unknown = {}, ...violations } = run.violations ?? {};
  const broken = Object.entries(violations).map(([rule, sizes]) => {
    const isOfSites = Object.keys(sizes).join() === "sites";
    const told = Object.entries(sizes).map(([name, size]) => `${isOfSites ? "by" : name} ${amount(size)}`);
    return `${rule} (${told.join(", ")})`.replaceAll("_", " ");
  });
  const undecided = Object.keys(unknown).join(", ").replaceAll("_", " ");
  byId("broken").textContent = [
    broken.length ? `For the real stores, this plan breaks: ${broken.join("; ")}.` : "",
    undecided ? `The time ran out before it was known if these sites can keep: ${undecided}.` : "",
    run.keeps_rules && !run.is_cost_proven ? "These sites may serve the stores for less." : "",
  ]
    .filter(Boolean)
    .join(" ");
  byId("network-map").hidden = byId("layers").hidden = !DATA.map;
  if (DATA.map) {
    for (const box of byId("layers").querySelectorAll("input"))
      box.onchange = () => showNetworkMap(run, detail);
    showNetworkMap(run, detail);
    byId("network-note").textContent = mapNote();
  }
  const named = (site) => (DATA.map ? swatch(site.colour, siteName(site)) : siteName(site));
  const position = ({ lat, lon }) => `${thousandths(lat)}, ${thousandths(((lon + 540) % 360) - 180)}`;
  const total = detail.sites.reduce((sum, site) => sum + site.demand, 0);
  const columns = wanted([
    [true, "Open site", named, true],
    [DATA.map, "Region", (site) => site.region, true],
    [true, "Stores", (site) => amount(site.stores)],
    [true, "Demand", (site) => amount(site.demand)],
    [total, "%", (site) => tenths((100 * site.demand) / total)],
    [hasKm, "Mean km", (site) => km(site.mean_distance_km)],
    [run.is_priced, "Fixed cost", (site) => money(site.fixed_cost)],
    [run.is_priced, "Transport cost", (site) => money(site.transport_cost)],
    [DATA.map, "Position", position],
  ]);
  showTable("sites", detail.sites.map(placed), columns);
}

function mapNote() {
  const [west, south, east, north] = DATA.map.extent;
  const outside = MARKERS.filter(
    ({ lon, lat }) => lon < west || lon > east || lat < south || lat > north,
  ).reduce((sum, marker) => sum + marker.stores, 0);
  const { stores } = MARKERS[0];
  return wanted([
    [stores === 1, "Each dot is a store, sized by its demand, in the colour of its site."],
    [
      stores > 1,
      `Each dot is about ${amount(stores)} neighbouring stores, sized by their demand, in the ` +
        "colour of the middle one's site.",
    ],
    [outside, `Outside the first view: ${stores > 1 ? "about " : ""}${amount(outside)} of the stores.`],
    [true, "Drag to pan, scroll to zoom, point for details."],
  ]).join(" ");
}

const measureOf = (run) =>
  ({ coverage: "demand covered", sites: "sites" })[run.objective] ??
  (run.is_priced ? "cost" : "distance");

function showDifference(run, peers) {
  const compared = peers.filter(
    (other) => other.baseline_run_id !== null && other.run_id in DATA.details,
  );
  byId("difference").hidden = !compared.length;
  if (!compared.length) return;
  const worst = compared.reduce((a, b) => (b.gap_pct > a.gap_pct ? b : a));
  // With no aggregation chosen there is no difference to show, so show the largest.
  const shown = run.baseline_run_id === null ? worst : run;
  const deltas = rowsOf(detailOf(shown.run_id).deltas);
  const lead = shown === run ? "With" : "The largest loss is with";
  const unproven = shown.is_baseline_proven ? "" : ", which is not proven optimal";
  const drawn = detailOf(shown.run_id).misallocated.store_id.length;
  const sample = DATA.map && drawn < shown.misallocated_stores ? ` (${amount(drawn)} drawn)` : "";
  byId("difference-text").replaceChildren(
    `${lead} ${marked(shown)}${shown.is_priced ? ` at scale ${shown.fixed_cost_scale}` : ""}: ` +
      `${thousandths(shown.gap_pct)}% worse in ${measureOf(shown)} ` +
      `than the unaggregated plan${unproven}. Misallocated stores: ${amount(shown.misallocated_stores)}${sample}. `,
    shown === worst ? "" : link("Show the largest loss.", () => showRun(worst)),
  );
  byId("difference-body").hidden = !deltas.length;
  byId("difference-map").hidden = !DATA.map;
  if (DATA.map && deltas.length)
    showDifferenceMap(shown, detailOf(shown.run_id), detailOf(shown.baseline_run_id));
  const named = (delta) =>
    DATA.map && delta.area !== null
      ? link(areaName(delta), () => zoomTo("difference-map", AREAS[delta.area]))
      : areaName(delta);
  showTable("deltas", deltas.slice(0, MOST_ROWS), [
    [
      deltas.length > MOST_ROWS ? `The first ${MOST_ROWS} municipalities` : "Municipality",
      named,
      true,
    ],
    ["Difference", (delta) => signed(delta.delta)],
    ["%", (delta) => signed(delta.delta_pct)],
    ["Misallocated", (delta) => amount(delta.misallocated_stores)],
    ["Stores", (delta) => amount(delta.stores)],
    ["Density", densityOf, true],
  ]);
}

function showErrors(run, peers) {
  const rows = peers.filter(
    (other) => other.fixed_cost_scale === run.fixed_cost_scale && other.error_a !== null,
  );
  byId("errors").hidden = !rows.length;
  showTable(
    "error-table",
    rows,
    [
      [`At scale ${run.fixed_cost_scale}`, marked, true],
      ["A", (row) => money(row.error_a)],
      ["B", (row) => money(row.error_b)],
      ["C", (row) => money(row.error_c)],
      ["True − modelled", (row) => money(row.total_cost - row.model_cost)],
      [`Loss in ${run.objective === "cost" ? "cost" : measureOf(run)}`, (row) => money(row.loss)],
      ["Most it could lose", (row) => money(row.loss_bound)],
    ],
    (row) => (row === run ? "chosen" : ""),
  );
}

function showDistances({ bands }) {
  byId("distance").hidden = !bands.length;
  if (!bands.length) return;
  const bars = {
    type: "bar",
    x: bands.map((band) =>
      band.to_km === null ? `${amount(band.from_km)}+` : `${band.from_km}–${amount(band.to_km)}`,
    ),
    y: bands.map((band) => band.demand_pct),
    hovertext: bands.map(
      (band) =>
        `${amount(band.demand_pct)}% of demand<br>${amount(band.cumulative_pct)}% up to here`,
    ),
    hoverinfo: "text",
  };
  showChart(
    "distance-chart",
    [bars],
    { title: "km from the serving site", type: "category", autotickangles: [0, -45] },
    { title: "% of demand" },
  );
}

function showScales(peers) {
  const runs = peers.filter((run) => run.kind === "solve" && !run.k && run.total_cost !== null);
  const x = runs.map((run) => run.fixed_cost_scale);
  byId("scales").hidden = unique(x).length < 2;
  if (byId("scales").hidden) return;
  const line = (name, key) => ({ name, x, y: runs.map((run) => run[key]), mode: "lines+markers" });
  const xaxis = {
    title: "fixed-cost scale",
    ...(x[0] > 0 && x.at(-1) >= 100 * x[0] ? { type: "log", dtick: 1 } : {}),
  };
  const costs = [
    line("total", "total_cost"),
    line("fixed", "fixed_cost"),
    line("transport", "transport_cost"),
  ];
  showChart("cost-chart", costs, xaxis, { title: "cost" });
  showChart("count-chart", [line("open sites", "open_sites")], xaxis, { title: "open sites" });
}

function showStudy(run, peers) {
  byId("study").hidden = peers.length < 2;
  const hidden = DATA.runs.filter((other) => other.total_cost !== null).length - CHOOSABLE.length;
  byId("study-note").textContent = hidden
    ? `To keep this file small, ${amount(hidden)} of the runs have no map.`
    : "";
  const named = (row) =>
    row.run_id in DATA.details ? link(row.grouping, () => showRun(row)) : row.grouping;
  const isFirst = (row, place) =>
    place && row.fixed_cost_scale !== peers[place - 1].fixed_cost_scale;
  showTable(
    "study-table",
    peers,
    [
      ["Scale", (row) => String(row.fixed_cost_scale)],
      ["Aggregation", named, true],
      run.is_priced
        ? ["Total cost", (row) => money(row.total_cost)]
        : ["Mean km", (row) => km(row.mean_distance_km)],
      ["Gap %", (row) => thousandths(row.gap_pct)],
      ["Sites", (row) => amount(row.open_sites)],
      ["Misallocated", (row) => amount(row.misallocated_stores)],
      ["Seconds", (row) => money(row.solve_seconds)],
      ["Status", (row) => markOf(row) || row.status, true],
    ],
    (row, place) => `${row === run ? "chosen" : ""} ${isFirst(row, place) ? "first" : ""}`,
  );
}

function showGapsByK(run) {
  const all = DATA.gapsByK.filter((gap) => gap.scenario === run.scenario);
  byId("clusters").hidden = !all.length;
  if (!all.length) return;
  const gaps = atScale(all, run);
  const scale = gaps[0].fixed_cost_scale;
  const isInOrder = (gap) => !(gap.broken_seeds + gap.unknown_seeds);
  const markOfSeeds = (gap) => markOf({ keeps_rules: gap.broken_seeds ? false : null });
  const lines = unique(gaps.map((gap) => gap.aggregation)).map((method) => {
    const own = gaps.filter((gap) => gap.aggregation === method);
    return {
      name: escaped(method),
      showlegend: true,
      mode: "lines+markers+text",
      x: own.map((gap) => gap.k),
      y: own.map((gap) => gap.mean_gap_pct),
      text: own.map((gap) => (isInOrder(gap) ? "" : markOfSeeds(gap))),
      textposition: "top center",
      cliponaxis: false,
      marker: {
        size: own.map((gap) => (gap.is_paradox || !isInOrder(gap) ? 13 : 7)),
        symbol: own.map((gap) => (gap.is_paradox ? "x" : isInOrder(gap) ? "circle" : "circle-open")),
      },
      error_y: {
        array: own.map((gap) => gap.max_gap_pct - gap.mean_gap_pct),
        arrayminus: own.map((gap) => gap.mean_gap_pct - gap.min_gap_pct),
      },
    };
  });
  const xaxis = {
    title: `clusters, at scale ${scale}`,
    type: "log",
    tickvals: unique(gaps.map((gap) => gap.k)),
  };
  showChart("clusters-chart", lines, xaxis, { title: "gap %" });
}

function showAlternatives() {
  const [best] = DATA.alternatives;
  byId("alternatives").hidden = !best;
  if (!best) return;
  const names = new Map(DATA.candidates.map((site) => [site.candidate_id, siteName(site)]));
  const listed = (ids) => ids.map((id) => names.get(id)).join(", ");
  const proof = best.is_ranking_proven ? "" : " This list is not proven, so some may be missing.";
  byId("alternatives-text").textContent =
    `For ${best.scenario}, at scale ${best.fixed_cost_scale}.${proof}`;
  showTable("alternatives-table", DATA.alternatives, [
    ["Rank", (plan) => String(plan.rank)],
    ["Total cost", (plan) => money(plan.total_cost)],
    ["Extra %", (plan) => thousandths(plan.extra_pct)],
    ["Opens", (plan) => listed(plan.opens), true],
    ["Closes", (plan) => listed(plan.closes), true],
  ]);
  showTable("choices-table", DATA.siteChoices.slice(0, MOST_ROWS), [
    ["Site", siteName, true],
    ["If forced", (site) => (site.is_open ? "shut" : "open"), true],
    ["Extra cost", (site) => money(site.is_open ? site.cost_to_shut : site.cost_to_open)],
    ["Extra %", (site) => thousandths(site.extra_pct)],
    ["Status", (site) => site.status, true],
  ]);
}

function showScenarios(run) {
  byId("scenarios").hidden = !DATA.planRegrets.length;
  if (!DATA.planRegrets.length) return;
  const plans = atScale(DATA.planRegrets, run);
  const { scenarios, fixed_cost_scale: scale } = plans[0];
  byId("scenarios-text").textContent =
    `How often each site opens, in ${amount(scenarios)} scenarios at scale ${scale}.`;
  const bar = (site) => {
    const made = swatch(SERIES_COLOURS[0], `${Math.round(site.open_pct)}%`);
    made.firstChild.style.width = `${0.7 * site.open_pct}px`;
    return made;
  };
  showTable("frequency-table", atScale(DATA.siteFrequencies, run), [
    ["Site", siteName, true],
    ["Opens in", bar, true],
  ]);
  showTable("regret-table", plans.slice(0, MOST_ROWS), [
    ["Run", (plan) => String(plan.run_id)],
    ["Worst regret %", (plan) => `${plan.is_proven ? "" : "about "}${money(plan.worst_regret_pct)}`],
    ["Best in", (plan) => amount(plan.best_scenarios)],
    ["Breaks rules in", (plan) => amount(plan.broken_scenarios)],
    ["Unknown in", (plan) => amount(plan.unknown_scenarios)],
    ["Sites", (plan) => plan.sites.join(", "), true],
  ]);
}

function showRun(run) {
  const detail = detailOf(run.run_id);
  const peers = DATA.runs.filter(
    (other) => other.scenario === run.scenario && other.kind !== "alternative",
  );
  peers.sort((a, b) => a.fixed_cost_scale - b.fixed_cost_scale || a.run_id - b.run_id);
  showChoices(run);
  showNetwork(run, detail);
  showSources(detail);
  showToday(run, detail);
  showFrontier(run, (point) => {
    if (!(point.run_id in DATA.details)) return;
    showRun(DATA.runs.find((other) => other.run_id === point.run_id));
    byId("network").scrollIntoView();
  });
  byId("unpriced").hidden = run.is_priced;
  showDifference(run, peers);
  showErrors(run, peers);
  showDistances(detail);
  showScales(peers);
  showStudy(run, peers);
  showGapsByK(run);
  showScenarios(run);
  const settings = Object.entries(run.settings).map(([name, value]) => [
    name.replaceAll("_", " "),
    name === "bands"
      ? value.map(([km, cost, rate]) => `to ${km ?? "any"} km: ${cost} + ${rate} a km`).join("; ")
      : String(value),
  ]);
  showFacts("settings", { Name: run.scenario, ...Object.fromEntries(settings) });
}

for (const id of Object.keys(CHOICES)) byId(id).onchange = () => showRun(chosenRun());
byId("show-shut").checked =
  DATA.candidates.length <= FEW_CANDIDATES && !CHOOSABLE[0].proposed_candidates;
showAlternatives();
showRun(DATA.runs.find((run) => run.run_id === DATA.lead));
