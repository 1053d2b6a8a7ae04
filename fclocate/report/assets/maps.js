"use strict";
// Maps are drawn on plain axes of longitude and latitude, so they need no tiles and no WebGL.

const MARKER_SETS = DATA.map ? DATA.map.markers.map(rowsOf) : [];
const INK = "#1d2733";
const NEAR_A_SITE = 12; // pixels

const markersOf = (detail) => MARKER_SETS[detail.markerSet] ?? [];
const hasMap = (detail) => markersOf(detail).length > 0 && detail.sites.every((site) => site.lat !== null);
// Marks are smaller on a narrow map.
const narrowness = (id) => Math.min(1, Math.max(0.6, byId(id).clientWidth / 700));

function dots(name, points, marker, label) {
  return {
    name,
    type: "scatter",
    mode: "markers",
    x: points.map((point) => point.lon),
    y: points.map((point) => point.lat),
    marker,
    text: label ? points.map(label) : undefined,
    hoverinfo: label ? "text" : "skip",
    showlegend: Boolean(name),
  };
}

// A path is x and y in turn, in whole units from the point before.
function shapes(paths, fillcolor, line, name) {
  const [x, y] = [[], []];
  for (const steps of paths) {
    let [east, north] = [0, 0];
    for (let place = 0; place < steps.length; place += 2) {
      x.push((east += steps[place]) * DATA.map.unit);
      y.push((north += steps[place + 1]) * DATA.map.unit);
    }
    x.push(null);
    y.push(null);
  }
  const fill = fillcolor ? "toself" : "none";
  const style = { mode: "lines", fill, fillcolor, line, hoverinfo: "skip" };
  return { name, type: "scatter", x, y, ...style, showlegend: Boolean(name) };
}

const outlinesOf = (areas) => areas.flatMap((area) => DATA.map.outlines[area]);

function baseMap() {
  const { home, abroad, states, lakes, colours } = DATA.map;
  return [
    shapes(home, colours.land, { color: colours.border, width: 0.8 }),
    shapes(outlinesOf([...AREAS.keys()]), null, { color: "#e6e3db", width: 0.4 }),
    shapes(states, null, { color: colours.states, width: 0.8 }),
    shapes(abroad, colours.abroad, { color: colours.border, width: 0.8 }),
    shapes(lakes, colours.sea, { color: colours.border, width: 0.5 }),
  ];
}
const BASE_MAP = DATA.map ? baseMap() : [];

// The legend hides a trace by this key, so that it stays hidden when others come and go.
const keyOf = (trace) => trace.legendgroup ?? trace.name;

// A map keeps its view, and what its legend has hidden, when it is shown again with other traces.
// `lanes` are the lines that answer the pointer, each with its `points`, `width` and `label`.
function showMap(id, { unit }, traces, namedSites, lanes = []) {
  const map = byId(id);
  const isNew = !map.data;
  map.toggled ??= new Set();
  const isHidden = (trace) => (trace.visible === "legendonly") !== map.toggled.has(keyOf(trace));
  const own = traces.map((trace) => ({ ...trace, visible: isHidden(trace) ? "legendonly" : true }));
  const reset = { name: "Show all", icon: Plotly.Icons.home, click: () => moveMap(map, DATA.map.extent) };
  const modeBarButtons = [["zoomIn2d", "zoomOut2d", reset, "toImage"]];
  const config = { scrollZoom: true, doubleClick: false, displaylogo: false, displayModeBar: true, modeBarButtons };
  const again = () => showMap(id, { unit }, traces, namedSites, lanes);
  Object.assign(map, { namedSites, unit, lanes, again, labelledView: null });
  // The view mostly stays as it is, and then the map need not be drawn again for its names.
  const layout = { ...layoutOf(map), ...(isNew ? {} : lettering(map)) };
  Plotly.react(map, [...BASE_MAP.map((trace) => ({ ...trace })), ...own], layout, config);
  relabel(map);
  if (isNew) listenTo(map);
}

// A legend that grew by a row would shrink the map, so one that steps through runs keeps room for it.
function spareForLegend(map) {
  const [entries, entryWidth, rowHeight] = [10, 165, 20];
  return rowHeight * (Math.ceil(entries / Math.max(1, Math.floor(map.clientWidth / entryWidth))) - 1);
}

function layoutOf(map) {
  const [west, south, east, north] = map.view ?? DATA.map.extent;
  const [left, bottom, right, top] = DATA.map.extent;
  const fitting = (map.clientWidth * DATA.map.aspect * (top - bottom)) / (right - left) + 66;
  const spare = map.isStepped && !isPrinting() ? spareForLegend(map) : 0;
  return {
    width: map.clientWidth,
    height: spare + Math.round(Math.max(isPrinting() ? 320 : 380, Math.min(fitting, isPrinting() ? 520 : 660))),
    font: FONT,
    margin: { l: 0, r: 0, t: isPrinting() ? 0 : 26, b: 30 + spare },
    plot_bgcolor: DATA.map.colours.sea,
    xaxis: { visible: false, range: [west, east] },
    yaxis: { visible: false, range: [south, north], scaleanchor: "x", scaleratio: DATA.map.aspect },
    dragmode: "pan",
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: "#5b6673", font: FONT, align: "left" },
    showlegend: true,
    legend: { orientation: "h", y: 0, yanchor: "top", itemsizing: "constant", font: { size: 12 }, traceorder: "normal" },
  };
}

function listenTo(map) {
  listenForGestures(map);
  map.on("plotly_beforehover", (event) => !hoverOnTop(map, event));
  map.on("plotly_legenddoubleclick", () => false);
  map.on("plotly_legendclick", ({ curveNumber }) => {
    const key = keyOf(map.data[curveNumber]);
    if (!map.toggled.delete(key)) map.toggled.add(key);
    map.again();
    return false;
  });
  map.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((name) => name.includes(".range"))) return;
    const { west, south, east, north } = viewOf(map);
    map.view = [west, south, east, north];
    relabel(map);
    if (map.twin?.data && !map.isFollowing) follow(map.twin, map.view);
  });
  map.addEventListener("mouseleave", hideTip);
}

const moveMap = (map, [west, south, east, north]) =>
  Plotly.relayout(map, { "xaxis.range": [west, east], "yaxis.range": [south, north] });

async function follow(map, view) {
  map.isFollowing = true;
  await moveMap(map, view);
  map.isFollowing = false;
}

// Plotly prefers the smallest marker, which would leave a site among its stores out of reach, and it
// knows only the corners of a line. Returns whether the pointer is on a site or a lane.
function hoverOnTop(map, event) {
  const curveNumber = map.data.length - 1;
  const { x, y, marker, visible } = map.data[curveNumber];
  const { left, top, pixel } = viewOf(map);
  const pointer = [event.clientX - left, event.clientY - top];
  const from = (place) => Math.hypot(...pixel(place).map((along, axis) => along - pointer[axis]));
  const apart = x.map((lon, place) => from({ lon, lat: y[place] }));
  const pointNumber = apart.indexOf(Math.min(...apart));
  hideTip();
  if (visible === true && apart[pointNumber] <= (marker.size[pointNumber] ?? marker.size) / 2) {
    setTimeout(() => Plotly.Fx.hover(map, [{ curveNumber, pointNumber }]));
    return true;
  }
  const lane = map.namedSites.every((site) => from(site) > NEAR_A_SITE) && laneAt(map, pointer, pixel);
  if (!lane) return false;
  Plotly.Fx.unhover(map);
  showTip(lane.label, event);
  return true;
}

function showTip([heading, ...lines], { clientX, clientY }) {
  const tip = byId("tip");
  tip.replaceChildren(element("b", heading), ...lines.map((line) => element("div", line)));
  tip.hidden = false;
  tip.style.left = `${Math.max(0, Math.min(clientX + 12, innerWidth - tip.offsetWidth - 16))}px`;
  tip.style.top = `${Math.max(0, clientY - tip.offsetHeight - 10)}px`;
}

const hideTip = () => (byId("tip").hidden = true);
addEventListener("scroll", hideTip);

// The marks of a plan's sites. `changes` has how each differs from another plan's, by its id.
function openSites(id, run, detail, changes, { isColoured = false, isLarge = false } = {}) {
  const { sites } = detail;
  const color = isColoured ? sites.map((site) => site.colour) : INK;
  const line = { color: isColoured ? INK : "white", width: 1.5 };
  const size = sites.length > byId(id).clientWidth / 25 || !isLarge ? 8 : 13;
  const changeOf = (site) => changes.find((one) => one.candidate_id === site.candidate_id && one.change !== "closed")?.change;
  const isNew = (site) => changeOf(site) === "opened";
  const symbol = sites.map((site) => (isNew(site) ? "star" : "square"));
  const marker = { symbol, size: sites.map((site) => size * (isNew(site) ? 1.4 : 1)), color, line, opacity: 1 };
  return dots(changes.length ? "" : "open site", sites, marker, (site) =>
    wanted([
      [true, `<b>${escaped(siteName(site))}</b>`],
      [changes.length, changeOf(site)],
      [site.landmark, escaped(site.landmark)],
      [site.region, escaped(site.region)],
      [site.size, `size: ${escaped(site.size)}`],
      [true, `stores: ${amount(site.stores)}`],
      [true, `demand: ${quantity(site.demand)}`],
      [site.capacity !== null, `ships ${amount(site.throughput)} of ${amount(site.capacity)}`],
      [site.mean_distance_km !== null, `mean distance: ${amount(site.mean_distance_km / run.unit.km)} ${run.unit.many}`],
      [run.is_priced, `fixed cost: ${money(site.fixed_cost, run)}`],
      [run.is_priced, `${run.variableName}: ${money(site.transport_cost, run)}`],
    ]).join("<br>"),
  );
}

const closedSites = (changes) => changes.filter((site) => site.change === "closed");

// The closed sites, and the legend for the kept and the opened ones.
function changeMarks(changes) {
  const has = (change) => changes.some((site) => site.change === change);
  const key = (name, symbol) => dots(name, [{ lon: null, lat: null }], { symbol, color: INK });
  const cross = { symbol: "x", size: 14, color: "#b2182b", line: { color: "white", width: 1 } };
  const label = (site) => `<b>${escaped(siteName(site))}</b><br>closed`;
  return wanted([
    [has("kept") || has("resized"), key("kept", "square")],
    [has("opened"), key("opened", "star")],
    [has("closed"), dots("closed", closedSites(changes), cross, label)],
  ]).flat();
}
