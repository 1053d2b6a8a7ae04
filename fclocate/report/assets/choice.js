"use strict";
// What the reader has chosen: the plan that is shown, and the two that are set against each other.
// The address holds it, so that Back, Reload and a bookmark all lead to what the menus say.

const MENU_IDS = ["scenario", "scale", "grouping"];
const MENUS = DATA.menus.map((menu, place) => ({ ...menu, select: byId(MENU_IDS[place]) }));
const CHOOSABLE = DATA.runs.filter((run) => run.run_id in MENUS[0].of);
const isChoosable = (run) => CHOOSABLE.includes(run);

function currentChoice() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const named = (key, runs) => runs.find((run) => String(run.run_id) === asked.get(key));
  const compared = COLUMNS.map((column) => column.run);
  const lead = RUNS.get(DATA.lead);
  return {
    run: named("run", CHOOSABLE) ?? lead,
    from: named("from", compared) ?? compared[0],
    to: named("to", compared) ?? (lead === compared[0] ? compared[1] : lead),
  };
}

// `changes` has a new run for any of "run", "from" and "to".
function choose(changes) {
  const asked = new URLSearchParams(location.hash.slice(1));
  for (const [key, run] of Object.entries(changes)) asked.set(key, run.run_id);
  location.hash = asked;
  showChoice();
}

// The run that the menus name. Each keeps its option where a run has it, from left to right.
function runOfMenus() {
  let runs = CHOOSABLE;
  for (const { select, of, options } of MENUS) {
    const having = (option) => runs.filter((run) => of[run.run_id] === option);
    runs = [select.value, ...options].map(having).find((some) => some.length);
  }
  return runs[0];
}

function showMenus({ run, from, to }) {
  let runs = CHOOSABLE;
  for (const { select, of, options, caption } of MENUS) {
    const offered = options.filter((option) => runs.some((other) => of[other.run_id] === option));
    select.replaceChildren(...offered.map((option) => new Option(option, option, false, option === of[run.run_id])));
    const cases = select.id === "grouping" && jointOf(run)?.noun;
    select.previousElementSibling.textContent = cases ? capitalised(cases) : caption;
    select.parentElement.hidden = options.length < 2;
    select.onchange = () => choose({ run: runOfMenus() });
    runs = runs.filter((other) => of[other.run_id] === of[run.run_id]);
  }
  for (const [key, chosen] of Object.entries({ from, to })) {
    const select = byId(`${key}-plan`);
    select.replaceChildren(...COLUMNS.map((one) => new Option(one.label, one.run.run_id, false, one.run === chosen)));
    select.onchange = () => choose({ [key]: RUNS.get(Number(select.value)) });
  }
}
