"use strict";
// Shows the sections for the reader's choice. Their words and tables come ready made.

// Each of these sections is shown if any of its tables has rows.
const TABLES_OF = {
  shortage: ["shortages"],
  fullness: ["capacities", "supplies"],
  supply: ["lanes"],
  "leg-costs": ["legs"],
  "moved-body": ["moved"],
  stress: ["losses"],
  errors: ["error-table"],
  study: ["study-table"],
  alternatives: ["alternatives-table"],
  scenarios: ["regret-table"],
};
let shownFor = null;

function showToday(run, detail) {
  const areas = rowsOf(detail.savings);
  const hasAreas = hasMap(detail) && !run.is_today && areas.length;
  byId("today").hidden = !detail.hasChangesFromToday;
  byId("savings-body").hidden = !areas.length;
  byId("savings-map").hidden = byId("savings-key").hidden = !hasAreas;
  if (!hasAreas) return;
  showSavingsMap(run, detail, areas);
  linkAreas("savings", "savings-map", areas);
}

function showDifference({ compared }) {
  const [shown, worst] = compared.map((id) => RUNS.get(id));
  byId("difference").hidden = !shown;
  if (!shown) return;
  if (shown !== worst && isChoosable(worst))
    byId("difference-text").append(" ", link("Show the largest loss.", () => choose({ run: worst })));
  const detail = detailOf(shown);
  const areas = rowsOf(detail.deltas);
  byId("difference-body").hidden = !areas.length;
  byId("difference-map").hidden = !hasMap(detail);
  if (!hasMap(detail) || !areas.length) return;
  showDifferenceMap(shown, detail, detailOf(RUNS.get(shown.baseline_run_id)));
  linkAreas("deltas", "difference-map", areas);
}

// Choose a plan from further down the page, and go up to it.
function goToPlan(run) {
  if (!isChoosable(run)) return;
  choose({ run });
  byId("network").scrollIntoView();
}

function showRun(run) {
  const detail = detailOf(run);
  showParts({ ...DATA.commonParts, ...detail.parts });
  for (const [id, tables] of Object.entries(TABLES_OF)) byId(id).hidden = !tables.some((one) => rowsIn(one).length);
  if (IS_COMPARED) byId("plan-title").textContent = `${MENUS[0].of[run.run_id]}, in detail`;
  byId("solver").hidden = !byId("solver-facts").children.length;
  byId("scenario-body").hidden = !byId("settings").children.length && !byId("unpriced").textContent;
  showJoint(run);
  showNetwork(run);
  for (const id of ["capacities", "supplies"]) showBars(id);
  showToday(run, detail);
  showBooks(run, detail);
  showCalibration();
  showFrontier(run, goToPlan);
  showCo2Curve(run, detail, goToPlan);
  showCostByScenario(run, goToPlan);
  showDifference(detail);
  showDistances(run, detail);
  showScales(run);
  showGapsByK(run);
  if (jointOf(run)) for (const id of NOT_OF_A_CASE) byId(id).hidden = true;
  for (const id of ["frontier-table", "co2-table"]) linkRuns(id, run, goToPlan);
  for (const id of ["error-table", "study-table"]) linkRuns(id, run, (other) => choose({ run: other }));
}

// Draw the page for the address and for its width, unless it is already so drawn.
function showChoice() {
  const choice = currentChoice();
  const state = JSON.stringify([Object.values(choice).map((run) => run?.run_id), document.body.clientWidth]);
  showMenus(choice);
  if (state === shownFor) return;
  shownFor = state;
  showRun(choice.run);
  showComparison(choice);
  fitTables();
}

function setPrinting(isOn) {
  document.documentElement.classList.toggle("printing", isOn);
  showChoice();
}

const isPlan = (run) => run.total_cost !== null && run.kind !== "alternative" && !jointOf(run);
const undrawn = DATA.runs.filter((run) => isPlan(run) && !(run.run_id in DATA.details)).length;
if (undrawn) byId("study-note").textContent = `To keep this file small, ${amount(undrawn)} of the runs have no map.`;
byId("show-shut").checked = showsShutAtFirst(RUNS.get(DATA.lead));
byId("to-doubts")?.addEventListener("click", (event) => {
  event.preventDefault(); // The address is for the choice.
  byId("doubts").scrollIntoView();
});
for (const event of ["hashchange", "pageshow", "resize"]) addEventListener(event, showChoice);
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
showChoice();
