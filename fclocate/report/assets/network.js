"use strict";
// The map of one plan: its stores, sites, sources and lanes.

const FEW_CANDIDATES = 200;

// They go by the same keys as sites do, for their names.
const sourcesOf = (detail) => detail.sources.map((source) => ({ ...source, candidate_id: source.source_id }));

function sourceMarks(id, sources) {
  const label = (source) => `<b>${escaped(siteName(source))}</b><br>ships: ${quantity(source.ships)}`;
  const marks = (name, some, color) => {
    const marker = { symbol: "triangle-up", size: 24 * narrowness(id), color, line: { color: INK, width: 1.5 } };
    return some.length ? [dots(name, some, marker, label)] : [];
  };
  return [
    ...marks("source", sources.filter((source) => source.ships), "#f5c400"),
    ...marks("unused source", sources.filter((source) => !source.ships), "white"),
  ];
}

// One trace for each colour, since a line has only one.
function spokes({ sites, servedBy }, markers) {
  const width = markers.length > 2000 ? 0.3 : 0.8;
  return unique(sites.map((site) => site.colour)).map((color) => {
    const ends = markers.flatMap((marker, place) => {
      const site = sites[servedBy[place]];
      return site?.colour === color ? [site, marker, { lon: null, lat: null }] : [];
    });
    return { ...dots("", ends, {}), mode: "lines", line: { color, width }, opacity: 0.45 };
  });
}

// A ring around each of some stores.
function rings(name, stores, color, label) {
  const isCrowded = stores.length > 200;
  const ring = { symbol: "circle-open", size: isCrowded ? 6 : 16, color, line: { width: isCrowded ? 0.7 : 1.5 } };
  const titled = (store) => `<b>Store ${escaped(store.store_id)}</b><br>${label(store)}`;
  return stores.length ? [dots(name, stores, ring, titled)] : [];
}

function ringedStores(detail) {
  const nameOf = namesOf(detail);
  const supplier = (id, isDirect) => escaped(nameOf(isDirect ? "source" : "site", id));
  const move = (store) =>
    `moves from ${supplier(store.today_supplier, store.was_direct)} to ${supplier(store.supplier, store.is_direct)}`;
  const lack = (store) => `unmet: ${amount(store.unmet_demand)} of ${quantity(store.demand)}`;
  return [
    ...rings("store that moves", rowsOf(detail.moved), INK, move),
    ...rings("goes short", rowsOf(detail.short), "#b2182b", lack),
  ];
}

// Rings around the sites that take another size in a roadmap's period, and the sources that change.
function periodMarks(run, detail, changes) {
  if (run.kind !== "roadmap") return [];
  const sources = (change) => detail.sources.filter((source) => detail.sourceChanges[source.source_id] === change);
  return [
    ["resized", changes.filter((site) => site.change === "resized"), "diamond-open", INK],
    ["source starts", sources("opened"), "circle-open", CHEAPER],
    ["source stops", sources("closed"), "circle-open", "#b2182b"],
  ]
    .filter(([, places]) => places.length)
    .map(([name, places, symbol, color]) => dots(name, places, { symbol, size: symbol === "diamond-open" ? 24 : 34, color, line: { width: 2.5 } }));
}

// The current stores have their demand as it was loaded. These words say so, where the run's differs.
function whichDemand(run, { markerSet }) {
  const isGrown = markerSet === 0 && (run.settings.demand_growth || run.settings.growth_where);
  const isSummed = markerSet === 0 && (run.settings.period || run.settings.future);
  return `demand${isSummed ? " in all periods and futures" : ""}${isGrown ? " before growth" : ""}`;
}

function storeMarks(id, run, detail, markers, isColoured) {
  const { sites, servedBy } = detail;
  const demand = whichDemand(run, detail);
  const color = servedBy.map((site) => (isColoured && sites[site]?.colour) || DATA.directColour);
  const narrow = narrowness(id);
  const size = markers.map((marker) => narrow * marker.size);
  const style = { size, color, opacity: isColoured ? 0.75 : 0.4, line: { width: 0 } };
  return dots("", markers, style, (marker, place) => {
    const what = marker.stores > 1 ? `${amount(marker.stores)} stores near` : "Store";
    const own = sites[servedBy[place]];
    const site = own ? escaped(siteName(own)) : run.unmet_demand ? "no site" : "a source";
    return `<b>${what} ${escaped(marker.store_id)}</b><br>${demand}: ${quantity(marker.demand)}<br>from ${site}`;
  });
}

function shutCandidates({ sites }, changes) {
  const marked = new Set([...sites, ...changes].map((site) => site.candidate_id));
  return dots(
    "shut candidate",
    DATA.candidates.filter((site) => !marked.has(site.candidate_id)),
    { symbol: "square-open", size: 6, color: "#7c8792" },
    (site) => `<b>${escaped(siteName(site))}</b><br>shut`,
  );
}

// `layers` says what is drawn beside the sites and stores. `changes` are marked on the sites.
function showPlanMap(id, run, detail, changes, { isColoured, withLines, withShut, withRings }) {
  const [markers, sources] = [markersOf(detail), sourcesOf(detail)];
  const lanes = lanesOf(id, run, detail, withLines);
  const traces = [
    ...(withShut ? [shutCandidates(detail, changes)] : []),
    ...(withLines && !hasLastLegs(detail) ? spokes(detail, markers) : []),
    storeMarks(id, run, detail, markers, isColoured),
    ...(withRings ? ringedStores(detail) : []),
    ...laneMarks(lanes),
    ...sourceMarks(id, sources),
    ...(id === "network-map" ? periodMarks(run, detail, changes) : []),
    ...changeMarks(changes),
    openSites(id, run, detail, changes, { isColoured, isLarge: true }),
  ];
  const named = [...detail.sites, ...closedSites(changes)];
  showMap(id, run, traces, sources.length < named.length ? [...sources, ...named] : [...named, ...sources], lanes);
}

function showNetwork(run) {
  const detail = detailOf(run);
  byId("network-map").hidden = byId("layers").hidden = byId("network-note").hidden = !hasMap(detail);
  if (!hasMap(detail)) return;
  for (const box of byId("layers").querySelectorAll("input")) box.onchange = () => showNetwork(run);
  byId("show-territories").parentElement.hidden = !coloursProducts(detail);
  byId("show-shut").parentElement.hidden = !run.is_current;
  const layers = {
    // Where the colours stand for products, the sites have theirs only on request.
    isColoured: !coloursProducts(detail) || byId("show-territories").checked,
    withLines: byId("show-lines").checked,
    withShut: byId("show-shut").checked && run.is_current,
    withRings: true,
  };
  byId("network-map").isStepped = Boolean(jointOf(run));
  showPlanMap("network-map", run, detail, detail.changes, layers);
  byId("map-note").textContent = mapNote(run, detail, layers);
  decorate("sites", 0, (name, place) => (layers.isColoured ? swatch(detail.sites[place].colour, name) : name));
}

// Shut candidates are shown at first only where they are the user's own, and do not crowd the map.
const showsShutAtFirst = (run) =>
  DATA.candidates.length <= FEW_CANDIDATES && !run.proposed_candidates && !coloursProducts(detailOf(run));

function mapNote(run, detail, { isColoured, withLines }) {
  const markers = markersOf(detail);
  const [west, south, east, north] = DATA.map.extent;
  const outside = markers.filter(
    ({ lon, lat }) => lon < west || lon > east || lat < south || lat > north,
  ).reduce((sum, marker) => sum + marker.stores, 0);
  const { stores } = markers[0];
  const colourOf = (whose) => (isColoured ? `, in the colour of ${whose} site` : "");
  return wanted([
    [stores === 1, `Each dot is a store, sized by its ${whichDemand(run, detail)}${colourOf("its")}.`],
    [
      stores > 1,
      `Each dot is about ${amount(stores)} neighbouring stores, sized by their ${whichDemand(run, detail)}` +
        `${colourOf("the middle one's")}.`,
    ],
    [outside, `Outside the first view: ${stores > 1 ? "about " : ""}${amount(outside)} of the stores.`],
    [detail.markerSet && jointOf(run), "The sizes compare the stores within this map, and not with another."],
    [run.kind === "roadmap", "The marks of the sites show what changes in this period."],
    ...legNotes(detail, withLines),
  ]).join(" ");
}
