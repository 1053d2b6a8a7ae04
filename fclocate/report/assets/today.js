"use strict";
// A run against today's network, and what its sources ship.

function showSources(detail) {
  const shipping = sourcesOf(detail).filter((source) => source.flows.length);
  const sum = (source, of) => source.flows.reduce((total, flow) => total + of(flow), 0);
  const quantity = (source) => sum(source, (flow) => flow.quantity);
  const meanKm = (source) => sum(source, (f) => f.quantity * f.distance_km) / quantity(source);
  if (!shipping.length) return byId("sources").replaceChildren();
  showTable("sources", shipping, [
    ["Source", siteName, true],
    ["Sites", (source) => amount(source.flows.length)],
    ["Ships", (source) => amount(quantity(source))],
    ["Mean km", (source) => km(meanKm(source))],
    ["Inbound cost", (source) => money(sum(source, (flow) => flow.cost))],
  ]);
}

function showToday(run, detail) {
  const { words, saving, changes } = detail.today;
  byId("today").hidden = !changes.length;
  if (!changes.length) return;
  const isPriced = saving && run.is_priced;
  const isOther = saving && !run.is_today;
  const facts = wanted([
    [isPriced, "Today's cost", money(saving?.today_cost)],
    [isPriced && isOther, "Saving", money(saving?.saving)],
    [isPriced, "By reassigning", money(saving?.reassignment_saving)],
    [isPriced && isOther, "By changing sites", money(saving?.site_saving)],
    [saving?.today_mean_distance_km, "Today's mean distance", `${km(saving?.today_mean_distance_km)} km`],
    [isOther, "Stores moved", amount(saving?.moved_stores)],
  ]);
  showFacts("today-facts", Object.fromEntries(facts));
  byId("today-text").textContent = run.run_id === DATA.lead ? "" : words.join(" ");
  const columns = wanted([
    [true, "Site", siteName, true],
    [true, "Change", (site) => site.change, true],
    [saving, "Demand today", (site) => amount(site.today_demand)],
    [!run.is_today, "In this plan", (site) => amount(site.demand)],
    [run.change_cost, "Cost of the change", (site) => money(site.change_cost || null)],
  ]);
  showTable("changes", changes, columns);
  showSavings(run, detail);
}

function showSavings(run, detail) {
  const areas = rowsOf(detail.today.areas);
  byId("savings-body").hidden = !areas.length;
  if (!areas.length) return;
  const hasMap = DATA.map && !run.is_today;
  byId("savings-map").hidden = byId("savings-key").hidden = !hasMap;
  if (hasMap) showSavingsMap(run, detail, areas);
  const named = (area) =>
    hasMap ? link(areaName(area), () => zoomTo("savings-map", AREAS[area.area])) : areaName(area);
  const isCut = areas.length > MOST_ROWS || !detail.today.isWhole;
  const columns = wanted([
    [true, isCut ? `The first ${MOST_ROWS} municipalities` : "Municipality", named, true],
    [!run.is_today, "Saving", (area) => money(area.saving)],
    [!run.is_today, "%", (area) => tenths(area.saving_pct)],
    [true, "By reassigning", (area) => money(area.reassignment_saving)],
    [!run.is_today, "By changing sites", (area) => money(area.site_saving)],
    [!run.is_today, "Moved", (area) => amount(area.moved_stores)],
    [true, "Stores", (area) => amount(area.stores)],
  ]);
  showTable("savings", areas.slice(0, MOST_ROWS), columns);
}

function showSavingsMap(run, detail, areas) {
  const deltas = areas.filter((area) => area.saving).map((area) => ({ ...area, delta: -area.saving }));
  const discs = deltaDiscs(deltas, (area) => [
    `transport cost: ${signed(area.delta)}, from ${money(area.today_cost)}`,
    `moved: ${amount(area.moved_stores)} of ${amount(area.stores)} stores`,
  ]);
  const traces = [...deltaFills(deltas), ...changeMarks(detail), openSites(run, detail, false), discs];
  showMap("savings-map", traces, detail.today.changes.slice(0, BUSIEST_SITES).map(placed));
  showDeltaKey("savings-key", run);
  if (!detail.today.isWhole)
    byId("savings-key").append(element("span", `Only the first ${MOST_ROWS} are drawn.`));
}
