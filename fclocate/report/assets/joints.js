"use strict";
// A roadmap or a hedge: its table, the timeline of its sites, and the steps through its runs.

const CHANGE_SIGNS = { opened: "★", resized: "◆", closed: "✕", kept: "" };
const MOST_ROWS_WITH_WORDS = 20; // A longer timeline has a row's changes in words only as its tip.
const HEADING_FONT = `600 12px ${FONT.family}`;
// These are about plans that were each chosen for one scenario alone.
const NOT_OF_A_CASE = ["frontier", "co2", "scales", "clusters", "alternatives", "by-scenario", "scenarios"];

const jointOf = (run) => DATA.joints.find((joint) => joint.runIds.includes(run.run_id));
const choosableRuns = (joint) => joint.runIds.map((id) => RUNS.get(id)).filter(isChoosable);
const caseName = (run) => `${jointOf(run).noun} ${run.case_name}`;
const classed = (className, made) => Object.assign(made, { className });

// Choose another period or future, and keep an element where it is in the window.
function stepTo(run, anchorId) {
  if (!isChoosable(run)) return;
  const { top } = byId(anchorId).getBoundingClientRect();
  choose({ run });
  scrollBy(0, byId(anchorId).getBoundingClientRect().top - top);
}

function showStepper(run, joint) {
  const runs = joint ? choosableRuns(joint) : [];
  byId("stepper").hidden = runs.length < 2;
  if (runs.length < 2) return;
  const [place, slider] = [runs.indexOf(run), byId("step")];
  Object.assign(slider, { max: runs.length - 1, value: place, oninput: () => stepTo(runs[slider.value], "stepper") });
  slider.setAttribute("aria-label", capitalised(joint.noun));
  slider.setAttribute("aria-valuetext", caseName(run));
  byId("step-name").textContent = capitalised(caseName(run));
  // A disabled button would lose the keyboard's focus.
  for (const [id, other] of [["step-back", runs[place - 1]], ["step-on", runs[place + 1]]]) {
    byId(id).setAttribute("aria-disabled", !other);
    byId(id).onclick = () => stepTo(other, "stepper");
  }
}

// A heading for each period or, where they have no room, for every so many.
function timelineHeadings({ names }, width) {
  RULER.font = HEADING_FONT;
  const widest = Math.min(width / 3, 8 + Math.max(...names.map((name) => RULER.measureText(name).width)));
  const every = Math.ceil((widest * names.length) / width);
  return names.flatMap((name, place) => {
    if (place % every) return [];
    const colSpan = Math.min(every, names.length - place);
    const fits = !place || (colSpan * width) / names.length >= widest;
    return [Object.assign(element("th", fits ? name : ""), { colSpan, scope: "col", title: name })];
  });
}

function timelineRow({ name, kind, story, spans }, periods, withWords) {
  const label = element("th", kind === "source" ? `${name} (source)` : name, " ", element("small", withWords ? story : ""));
  const row = classed(kind, element("tr", Object.assign(label, { scope: "row" })));
  row.title = `${name}: ${story}`;
  const add = (colSpan, ...children) => colSpan && row.append(Object.assign(element("td", ...children), { colSpan }));
  let done = 0;
  for (const { start, length, change, size } of spans) {
    add(start - done);
    add(length, classed(`span ${change}`, element("div", element("b", CHANGE_SIGNS[change]), element("span", size ?? ""))));
    done = start + length;
  }
  add(periods - done);
  return row;
}

function showTimeline(run, joint) {
  byId("timeline-body").hidden = !joint.timeline.length;
  if (!joint.timeline.length) return;
  const width = byId("timeline").clientWidth;
  const namesWidth = Math.min(320, 0.36 * width);
  const columns = joint.runIds.map(() => element("col"));
  const names = element("col");
  names.style.width = `${namesWidth}px`;
  const headings = timelineHeadings(joint, width - namesWidth);
  const head = element("tr", element("th", "period"), ...headings);
  const rows = joint.timeline.map((row) => timelineRow(row, columns.length, joint.timeline.length <= MOST_ROWS_WITH_WORDS));
  const table = element("table", element("colgroup", names, ...columns), element("thead", head), element("tbody", ...rows));
  const period = (width - namesWidth) / columns.length;
  const lengths = {
    "under-menus": document.querySelector("nav").offsetHeight,
    names: namesWidth,
    period,
    heading: period * headings[0].colSpan,
    chosen: namesWidth + period * joint.runIds.indexOf(run.run_id),
  };
  for (const [name, pixels] of Object.entries(lengths)) table.style.setProperty(`--${name}`, `${pixels}px`);
  table.onclick = ({ clientX }) => {
    const place = Math.floor((clientX - table.getBoundingClientRect().left - namesWidth) / period);
    goToPlan(RUNS.get(joint.runIds[place]));
  };
  byId("timeline").replaceChildren(table);
  const changes = joint.timeline.flatMap((row) => row.spans.map((span) => span.change));
  const key = { opened: "opens", resized: "takes another size", closed: "closes" };
  byId("timeline-key").replaceChildren(
    ...unique(joint.timeline.map((row) => row.kind)).map((kind) => swatch(`var(--${kind})`, kind === "site" ? "open site" : "source that is paid for")),
    ...Object.keys(key).filter((change) => changes.includes(change)).map((change) => element("span", `${CHANGE_SIGNS[change]} ${key[change]}`)),
  );
}

// Links to the page's other roadmaps and hedges.
function showOtherJoints(shown) {
  const firsts = IS_SELECTION ? [] : DATA.joints.filter((joint) => joint !== shown).flatMap((joint) => choosableRuns(joint).slice(0, 1));
  const links = firsts.flatMap((run, place) => [place ? "; " : "Also on this page: ", link(run.scenarioName, () => choose({ run }))]);
  byId("other-joints").replaceChildren(...links);
}

function showJoint(run) {
  const joint = jointOf(run);
  byId("joint").hidden = byId("case").hidden = !joint;
  byId("network-title").textContent = joint ? `The network in ${caseName(run)}` : "The network";
  byId("today-title").textContent = joint ? `${capitalised(caseName(run))} against today` : "Against today";
  if (!IS_COMPARED) byId("comparison-title").textContent = `Today and ${joint ? caseName(run) : "this plan"}`;
  showOtherJoints(joint);
  showStepper(run, joint);
  if (!joint) return;
  byId("steps-body").hidden = !byId("joint-steps").children.length;
  if (isPrinting()) byId("steps-body").open = true;
  linkRuns("joint-table", run, goToPlan);
  showTimeline(run, joint);
}
