"use strict";
// Plans side by side: their costs as bars, the steps from one to another, and their two maps.

const LINE_COLOURS = {
  fixed: "#34495e", size: "#7f8fa0", source: "#b3bcc6", change: "#CC79A7", purchase: "#999933", inbound: "#E69F00",
  transfer: "#f3d28b", direct: "#009E73", outbound: "#56B4E9", handling: "#0072B2", stock: "#882255", shortage: "#b2182b",
  carbon: "#117733",
};
const [CHEAPER, DEARER] = ["#2a8a68", "#c8562b"];
const BAR_HEIGHT = 36;
const MOST_BARS = 60;
const COLUMNS = DATA.columns.map(([id, label]) => ({ run: RUNS.get(id), label }));
const IS_SELECTION = COLUMNS.length > 0;
const IS_COMPARED = COLUMNS.length > 1;

const lineOf = (run, line) => run.cost_lines[line] ?? 0;
const linesIn = (plans) => Object.keys(DATA.lineNames).filter((line) => plans.some(({ run }) => lineOf(run, line)));

// An axis with a row for each of these labels, from the top down, and the height that they take.
function rowAxis(id, labels) {
  const ticktext = labels.map((label) => wrapped(label, byId(id).clientWidth < 600 ? 15 : 32));
  const tallest = Math.max(...ticktext.map((text) => text.split("<br>").length));
  const rows = labels.map((_, place) => place);
  const yaxis = { tickvals: rows, ticktext, range: [labels.length - 0.5, -0.5], showgrid: false, ticklabelstandoff: 6 };
  return { rows, yaxis, height: labels.length * Math.max(BAR_HEIGHT, 17 * tallest + 8) + 70 };
}

// The room that a sum takes beside the longest bar, as a share of the axis.
const roomForSums = (id) => (byId(id).clientWidth < 600 ? 0.6 : 0.2);

// A bar for each plan, made of the lines of its cost.
function showCostBars(id, plans, shown, show) {
  const { rows, yaxis, height } = rowAxis(id, plans.map((plan) => plan.label));
  const bars = linesIn(plans).map((line) => ({
    type: "bar",
    orientation: "h",
    name: DATA.lineNames[line],
    y: rows,
    x: plans.map(({ run }) => lineOf(run, line)),
    marker: { color: LINE_COLOURS[line] },
    hovertext: plans.map(({ run }) => `${DATA.lineNames[line]}: ${money(lineOf(run, line), run)}`),
    hoverinfo: "text",
  }));
  const annotations = plans.map(({ run }, y) => ({
    x: run.total_cost,
    y,
    text: money(run.total_cost, run),
    font: { weight: run === shown ? 700 : 400 },
    xanchor: "left",
    xshift: 2,
    showarrow: false,
  }));
  const range = [0, (1 + roomForSums(id)) * Math.max(...plans.map(({ run }) => run.total_cost))];
  const more = { barmode: "stack", height, annotations, showlegend: false, margin: { l: 10, r: 10, t: 6, b: 10 } };
  byId(`${id}-key`).replaceChildren(...bars.map((bar) => swatch(bar.marker.color, bar.name)));
  const isNew = !byId(id).data;
  showChart(id, bars, { title: inCurrency("total cost"), range }, yaxis, more);
  byId(id).plans = plans;
  if (isNew && show) byId(id).on("plotly_click", (on) => show(byId(id).plans[on.points[0].pointIndex].run));
}

// From one plan's cost to another's, line by line.
function showWaterfall(from, to) {
  const change = (line) => lineOf(to.run, line) - lineOf(from.run, line);
  const lines = linesIn([from, to]).filter((line) => Math.abs(change(line)) > 1e-9 * from.run.total_cost);
  const labels = [from.label, ...lines.map((line) => capitalised(DATA.lineNames[line])), to.label];
  const { rows, yaxis, height } = rowAxis("waterfall", labels);
  const levels = lines.reduce((sums, line) => [...sums, sums.at(-1) + change(line)], [from.run.total_cost]);
  const [least, most] = [Math.min(...levels), Math.max(...levels)];
  // Small steps would not show on an axis from zero.
  const start = least > 0.6 * most && least < most ? Math.max(0, least - 1.5 * (most - least)) : 0;
  const steps = {
    type: "waterfall",
    orientation: "h",
    y: rows,
    x: [from.run.total_cost, ...lines.map(change), null],
    measure: ["absolute", ...lines.map(() => "relative"), "total"],
    increasing: { marker: { color: DEARER } },
    decreasing: { marker: { color: CHEAPER } },
    totals: { marker: { color: LINE_COLOURS.fixed } },
    connector: { line: { color: "#9aa3ab", width: 1 } },
    hoverinfo: "skip",
  };
  const sums = [
    [from.run.total_cost, money(from.run.total_cost, from.run)],
    ...lines.map((line, place) => [Math.max(levels[place], levels[place + 1]), money(change(line), to.run, "+")]),
    [to.run.total_cost, money(to.run.total_cost, to.run)],
  ];
  const annotations = sums.map(([x, text], y) => ({ x, y, text, xanchor: "left", xshift: 2, showarrow: false }));
  byId("waterfall-note").textContent = start ? "The axis does not start at zero." : "";
  const xaxis = { title: inCurrency("cost"), range: [start, most + roomForSums("waterfall") * (most - start)] };
  showChart("waterfall", [steps], xaxis, yaxis, { height, annotations, showlegend: false, margin: { l: 10, r: 10, t: 6, b: 10 } });
}

// How the sites of one plan differ from those of another, as `changes` from today has it.
function changesBetween(before, after) {
  const isAt = (one, other) => Math.hypot(one.lat - other.lat, one.lon - other.lon) < 0.001;
  const isIn = (plan) => (site) => plan.sites.some((one) => one.candidate_id === site.candidate_id && isAt(one, site));
  return [
    ...after.sites.map((site) => ({ ...site, change: isIn(before)(site) ? "kept" : "opened" })),
    ...before.sites.filter((site) => !isIn(after)(site)).map((site) => ({ ...site, change: "closed" })),
  ];
}

// The second plan's sites keep the colours that they have in the first, and new ones take others.
function inColoursOf(before, after) {
  const colours = new Map(before.sites.map((site) => [site.candidate_id, site.colour]));
  const free = DATA.siteColours.filter((colour) => ![...colours.values()].includes(colour));
  const coloured = (site) => ({ ...site, colour: colours.get(site.candidate_id) ?? free.shift() ?? site.colour });
  return { ...after, sites: after.sites.map(coloured) };
}

function showTwoMaps(from, to) {
  const [before, after] = [detailOf(from.run), detailOf(to.run)];
  byId("two-maps").hidden = !hasMap(before) || !hasMap(after);
  if (byId("two-maps").hidden) return;
  byId("from-caption").textContent = from.label;
  byId("to-caption").textContent = to.label;
  const withoutLegs = (detail) => ({ ...detail, isByLeg: false, legs: eachLaneOnce(detail.legs) });
  const layers = { isColoured: true };
  showPlanMap("from-map", from.run, withoutLegs(before), [], layers);
  showPlanMap("to-map", to.run, withoutLegs(inColoursOf(before, after)), changesBetween(before, after), layers);
  [byId("from-map").twin, byId("to-map").twin] = [byId("to-map"), byId("from-map")];
}

// The legs that end at a site, with the products on each added up.
function eachLaneOnce(columns) {
  const toSites = rowsOf(columns).filter((leg) => leg.to_kind === "site");
  const sum = (legs, name) => legs.reduce((total, leg) => total + leg[name], 0);
  const lanes = [...Map.groupBy(toSites, (leg) => JSON.stringify([leg.from_kind, leg.from_id, leg.to_id])).values()].map(
    (legs) => ({ ...legs[0], product: null, quantity: sum(legs, "quantity"), cost: sum(legs, "cost") }),
  );
  return Object.fromEntries(Object.keys(columns).map((name) => [name, lanes.map((lane) => lane[name])]));
}

function showPair(from, to) {
  byId("pair-title").textContent = `From ${from.label} to ${to.label}`;
  byId("waterfall").hidden = byId("waterfall-note").hidden = !from.run.is_priced;
  if (from.run.is_priced) showWaterfall(from, to);
  showTwoMaps(from, to);
}

// The plans that the user set side by side or, if there are none, today's network and the shown one.
function showComparison({ run, from, to }) {
  const today = RUNS.get(detailOf(run).todayId);
  byId("comparison").hidden = !IS_COMPARED && !today;
  byId("compared-bars").hidden = byId("compared-bars-key").hidden = !IS_COMPARED || !run.is_priced;
  byId("pair-menus").hidden = COLUMNS.length < 3;
  if (!byId("compared-bars").hidden) showCostBars("compared-bars", COLUMNS);
  if (IS_COMPARED) showPair(...[from, to].map((one) => COLUMNS.find((column) => column.run === one)));
  else if (today) showPair({ run: today, label: "Today" }, { run, label: "This plan" });
}

// The best plan of each scenario, at the scale of the shown run, in the order of the menu.
function showCostByScenario(shown, show) {
  const fits = (run) => isPlainSolve(run) && run.is_priced && run.fixed_cost_scale === shown.fixed_cost_scale;
  const runs = new Map(DATA.runs.filter(fits).map((run) => [run.scenarioName, run]));
  const plans = DATA.scenarios.filter((name) => runs.has(name)).map((label) => ({ label, run: runs.get(label) }));
  byId("by-scenario").hidden = IS_SELECTION || plans.length < 2;
  if (byId("by-scenario").hidden) return;
  byId("by-scenario-note").textContent = wanted([
    [true, "Each bar is the plan that was found for that scenario, at its own prices and demand."],
    [shown.fixed_cost_scale !== 1, `All have fixed costs times ${shown.fixed_cost_scale}.`],
    [plans.length > MOST_BARS, `These are the first ${MOST_BARS} of ${whole(plans.length)}.`],
  ]).join(" ");
  showCostBars("scenario-bars", plans.slice(0, MOST_BARS), shown, show);
}
