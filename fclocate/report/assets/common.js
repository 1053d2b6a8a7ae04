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

// A part is a list of sentences, figures under labels, or a table. All of it is text already.
function showPart(id, part) {
  const fact = ([name, value]) => element("div", element("dt", name), element("dd", value));
  if (Array.isArray(part)) byId(id).textContent = part.join(" ");
  else if (byId(id).tagName === "DL") byId(id).replaceChildren(...Object.entries(part).map(fact));
  else byId(id).replaceChildren(part.cells.length ? tableOf(part) : "");
}

function tableOf({ headings, is_text: isText, cells, run_ids: runIds, is_first: isFirst }) {
  const cell = (tag) => (text, column) =>
    Object.assign(element(tag, text), { className: isText[column] ? "" : "number" });
  const rows = cells.map((texts, place) =>
    Object.assign(element("tr", ...texts.map(cell("td"))), {
      className: isFirst[place] ? "first" : "",
      runId: runIds[place],
    }),
  );
  const head = element("thead", element("tr", ...headings.map(cell("th"))));
  return element("table", head, element("tbody", ...rows));
}

const rowsIn = (id) => [...byId(id).querySelectorAll("tbody tr")];

// `wrap` takes the text of each row's cell in that column, and the row's place.
function decorate(id, column, wrap) {
  rowsIn(id).forEach(({ cells }, place) =>
    cells[column].replaceChildren(wrap(cells[column].textContent, place)),
  );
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
const RUNS = new Map(DATA.runs.map((run) => [run.run_id, run]));
