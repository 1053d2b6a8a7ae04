"use strict";
// Maps are drawn on plain axes of longitude and latitude, so they need no tiles and no WebGL.

const MOST_DISCS = 40;
const MARKERS = DATA.map ? rowsOf(DATA.map.markers) : [];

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

function shapes(areas, fillcolor, line, name) {
  const outlines = areas.map((area) => DATA.map.outlines[area]);
  return {
    name,
    type: "scatter",
    mode: "lines",
    x: outlines.flatMap((outline) => outline[0]),
    y: outlines.flatMap((outline) => outline[1]),
    fill: fillcolor ? "toself" : "none",
    fillcolor,
    line,
    hoverinfo: "skip",
    showlegend: Boolean(name),
  };
}

const baseMap = () => shapes([...AREAS.keys()], "#f6f6f3", { color: "#d4d4cf", width: 0.5 });

function showMap(id, traces) {
  const [west, south, east, north] = DATA.map.extent;
  const layout = {
    font: FONT,
    margin: { l: 0, r: 0, t: 0, b: 30 },
    xaxis: { visible: false, range: [west, east] },
    yaxis: { visible: false, range: [south, north], scaleanchor: "x", scaleratio: DATA.map.aspect },
    dragmode: "pan",
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: "#5b6673", font: FONT, align: "left" },
    legend: { orientation: "h", y: 0, yanchor: "top", itemsizing: "constant", font: { size: 12 } },
    uirevision: "the view stays when the run changes",
  };
  const modeBarButtons = [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]];
  const config = { scrollZoom: true, responsive: true, displaylogo: false, displayModeBar: true };
  const isNew = !byId(id).data;
  Plotly.react(id, traces, layout, { ...config, modeBarButtons });
  if (isNew) byId(id).on("plotly_beforehover", (event) => !hoverOnTop(byId(id), event));
}

// Plotly prefers the smallest marker, which would leave a site among its stores out of reach.
function hoverOnTop(map, event) {
  const curveNumber = map.data.length - 1;
  const { x, y, marker } = map.data[curveNumber];
  const { xaxis, yaxis } = map._fullLayout;
  const frame = map.querySelector(".nsewdrag").getBoundingClientRect();
  const apart = x.map((lon, place) =>
    Math.hypot(
      frame.x + xaxis.l2p(lon) - event.clientX,
      frame.y + yaxis.l2p(y[place]) - event.clientY,
    ),
  );
  const pointNumber = apart.indexOf(Math.min(...apart));
  const isOnIt = apart[pointNumber] <= (marker.size[pointNumber] ?? marker.size) / 2;
  if (isOnIt) setTimeout(() => Plotly.Fx.hover(map, [{ curveNumber, pointNumber }]));
  return isOnIt;
}

function zoomTo(id, place) {
  const [west, south, east, north] = DATA.map.extent;
  const half = Math.min(0.6, Math.max(east - west, north - south) / 6);
  Plotly.relayout(id, {
    "xaxis.range": [place.lon - half, place.lon + half],
    "yaxis.range": [place.lat - half, place.lat + half],
  });
  byId(id).scrollIntoView({ block: "center" });
}

const placed = (site) => ({ ...DATA.candidates[site.site], ...site });

function openSites(detail, isColoured) {
  const sites = detail.sites.map(placed);
  const color = isColoured ? sites.map((site) => site.colour) : "#1d2733";
  const line = { color: isColoured ? "#1d2733" : "white", width: 1.5 };
  const size = sites.length > 40 || !isColoured ? 9 : 13;
  return dots("open site", sites, { symbol: "square", size, color, line }, (site) =>
    [
      `<b>${escaped(siteName(site))}</b>`,
      `stores: ${amount(site.stores)}`,
      `demand: ${amount(site.demand)}`,
      `fixed cost: ${money(site.fixed_cost)}`,
      `transport cost: ${money(site.transport_cost)}`,
    ].join("<br>"),
  );
}

function showNetworkMap(detail) {
  const colourOf = new Map(detail.sites.map((site) => [site.site, site.colour]));
  const color = detail.servedBy.map((site) => colourOf.get(site));
  const size = MARKERS.length > 500 ? 4.5 : 8;
  const stores = dots("", MARKERS, { size, color, opacity: 0.8 }, (marker, place) => {
    const what = marker.stores > 1 ? `${amount(marker.stores)} stores near` : "Store";
    const site = escaped(siteName(DATA.candidates[detail.servedBy[place]]));
    return `<b>${what} ${escaped(marker.store_id)}</b><br>demand: ${amount(marker.demand)}<br>from ${site}`;
  });
  const shut = DATA.candidates.filter((_, site) => !colourOf.has(site));
  const hollow = { symbol: "square-open", size: 6, color: "#5b6673" };
  const closed = dots(
    "closed site",
    shut,
    hollow,
    (site) => `<b>${escaped(siteName(site))}</b><br>closed`,
  );
  showMap("network-map", [baseMap(), stores, closed, openSites(detail, true)]);
}

function showDifferenceMap(detail, baseline) {
  const deltas = rowsOf(detail.deltas).filter((delta) => delta.area !== null);
  const fills = DATA.deltaColours.map((colour, step) => {
    const areas = deltas.filter((delta) => delta.step === step).map((delta) => delta.area);
    return shapes(areas, colour, { color: "#8a8a8a", width: 0.5 });
  });
  const dense = [...AREAS.keys()].filter(
    (area) => (AREAS[area].density_class ?? "sparse") !== "sparse",
  );
  const denseAreas = dense.some((area) => DATA.map.outlines[area][0].length)
    ? shapes(dense, null, { color: "#009E73", width: 1 }, "has a dense area")
    : dots(
        "has a dense area",
        dense.map((area) => AREAS[area]),
        { symbol: "circle-open", size: 8, color: "#009E73" },
      );
  // A city's polygon is a speck on a map of a country, so a disc shows it too.
  const greatest = deltas.slice(0, MOST_DISCS);
  const largest = Math.max(...deltas.map((delta) => Math.abs(delta.delta)), 1e-300);
  const disc = {
    color: deltas.map((delta) => DATA.deltaColours[delta.step]),
    size: deltas.map((delta) =>
      greatest.includes(delta) ? 7 + 19 * Math.sqrt(Math.abs(delta.delta) / largest) : 4,
    ),
    line: { color: "#1d2733", width: 0.6 },
    opacity: 0.9,
  };
  const discs = dots(
    "",
    deltas.map((delta) => ({ ...AREAS[delta.area], ...delta })),
    disc,
    (delta) =>
      [
        `<b>${escaped(areaName(delta))}</b>`,
        `transport cost: ${signed(delta.delta)}${delta.delta_pct === null ? "" : ` (${signed(delta.delta_pct)}%)`}`,
        `misallocated: ${amount(delta.misallocated_stores)} of ${amount(delta.stores)} stores`,
        `density: ${densityOf(delta)}`,
      ].join("<br>"),
  );
  const moved = dots(
    "misallocated store",
    rowsOf(detail.misallocated),
    { size: 4, color: "#0072B2" },
    (store) =>
      `<b>Store ${escaped(store.store_id)}</b><br>from ${escaped(store.candidate_id)}, ` +
      `not ${escaped(store.baseline_candidate_id)}`,
  );
  const open = new Set(detail.sites.map((site) => site.site));
  const lost = (baseline?.sites ?? []).filter((site) => !open.has(site.site)).map(placed);
  const hollow = {
    symbol: "square",
    size: 8,
    color: "white",
    line: { color: "#1d2733", width: 1.5 },
  };
  const lostSites = dots(
    "open only without aggregation",
    lost,
    hollow,
    (site) => `<b>${escaped(siteName(site))}</b>`,
  );
  showMap("difference-map", [
    baseMap(),
    ...fills,
    denseAreas,
    moved,
    lostSites,
    openSites(detail, false),
    discs,
  ]);
  byId("difference-key").replaceChildren(
    ...DATA.deltaColours.map((colour, step) => swatch(colour, DATA.deltaLabels[step])),
    element("span", "A disc grows with the difference in money."),
  );
}
