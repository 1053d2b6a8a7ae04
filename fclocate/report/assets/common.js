"use strict";
// Users' text reaches the page only through textContent or, for Plotly's labels, `escaped`.

const DATA = JSON.parse(document.getElementById("data").textContent);
const FONT = { family: "system-ui, sans-serif", size: 13, color: "#1d2733" };
const SERIES_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];

const byId = (id) => document.getElementById(id);
const unique = (values) => [...new Set(values)];
const escaped = (text) =>
  String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function formatter(least, most, options = {}) {
  const format = new Intl.NumberFormat("en", {
    minimumFractionDigits: least,
    maximumFractionDigits: most,
    signDisplay: "negative",
    ...options,
  });
  return (value) => (value === null || value === undefined ? "" : format.format(value));
}
const money = formatter(2, 2);
const amount = formatter(0, 2);
const signed = formatter(2, 2, { signDisplay: "exceptZero" });
const thousandths = formatter(3, 3);
const tenths = formatter(1, 1);
const km = (value) => (Math.abs(value) >= 10 ? tenths : money)(value);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function link(text, action) {
  return Object.assign(element("button", text), { onclick: action });
}

// Of rows that start with a condition: those for which it holds, without it.
const wanted = (rows) => rows.filter(([isWanted]) => isWanted).map((row) => row.slice(1));

function swatch(colour, label) {
  const box = element("span");
  box.className = "swatch";
  box.style.background = colour;
  return element("span", box, label);
}

function showFacts(id, facts) {
  const pairs = Object.entries(facts).filter(([, value]) => value !== "");
  byId(id).replaceChildren(
    ...pairs.map(([name, value]) => element("div", element("dt", name), element("dd", value))),
  );
}

// Each column is its heading, a function of the row, and whether it is text.
function showTable(id, rows, columns, classOf = () => "") {
  const cell = (tag, content, isText) =>
    Object.assign(element(tag, content ?? ""), { className: isText ? "" : "number" });
  const head = element("tr", ...columns.map(([heading, , isText]) => cell("th", heading, isText)));
  const body = rows.map((row, place) => {
    const cells = columns.map(([, value, isText]) => cell("td", value(row), isText));
    return Object.assign(element("tr", ...cells), { className: classOf(row, place) });
  });
  byId(id).replaceChildren(element("table", element("thead", head), element("tbody", ...body)));
}

function showChart(id, traces, xaxis, yaxis) {
  const axis = { automargin: true, fixedrange: true, gridcolor: "#e8ebee", zeroline: false };
  const layout = {
    font: FONT,
    colorway: SERIES_COLOURS,
    margin: { l: 10, r: 10, t: 30, b: 10 },
    legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    xaxis: { ...axis, ...xaxis, title: { text: xaxis.title, standoff: 12 } },
    yaxis: { ...axis, rangemode: "tozero", ...yaxis, title: { text: yaxis.title } },
  };
  Plotly.react(id, traces, layout, { displayModeBar: false, responsive: true });
}

const rowsOf = (columns) =>
  Object.values(columns)[0].map((_, row) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[row]])),
  );
const letters = (text) => text.replace(/[^\p{L}\p{N}]/gu, "");
// With its id, unless that only repeats the name.
function siteName({ name, candidate_id: id }) {
  if (!name) return id;
  return letters(id).startsWith(letters(name)) ? name : `${name} (${id})`;
}
const AREAS = rowsOf(DATA.areas);
const areaName = (delta) =>
  delta.area === null
    ? "in no municipality"
    : (AREAS[delta.area].name ?? AREAS[delta.area].municipality_code);
const densityOf = (delta) => AREAS[delta.area]?.density_class?.replaceAll("_", " ") ?? "";
