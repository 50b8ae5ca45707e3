// One resource: its schedule and the reason, its curves, what happens in every other scenario, and the arithmetic.

import { badge, byId, dollars, element, fill, inWords, notice, scrolling, table } from "./dom.js";
import { standing } from "./selections.js";
import { ruleSets, switchTo } from "./switches.js";

const STATES = [
  ["Pass", false, false],
  ["Fail", true, false],
  ["Pass, emergency", false, true],
  ["Fail, emergency", true, true],
];

/** What the list already knows, shown while the rest is fetched. */
export function showVerdict(resource) {
  const runsOn = resource.schedule === null ? "has no schedule to run on" : `is on ${resource.schedule}`;
  const columns = [
    {
      heading: "Schedule",
      cell: (row) => [row.schedule, " ", row.selected && badge("Selected", "good"), element("p.note", row.reason)],
    },
    { heading: "Type", cell: (row) => (row.schedule_type === "pls" ? "PLS" : inWords(row.schedule_type)) },
    { heading: "Dispatch cost", numeric: true, cell: (row) => dollars(row.total_dispatch_cost, 2) },
  ];
  fill(
    byId("verdict"),
    element("div.head", element("h2", `${resource.resource} ${runsOn}`), element("div.badges", standing(resource))),
    element("p", resource.reason),
    resource.findings.length > 0 && notice("alarm", ...resource.findings.map((finding) => finding.message)),
    table("Its schedules", columns, resource.candidates, (row) => row.selected),
  );
}

/** `reply` is that of /v1/resource, under these `settings`. */
export async function showWorkings(resource, settings, { what_if: scenarios, explanation, curves }, signal) {
  const isNow = (row) =>
    row.rules === settings.rules && row.emergency === settings.emergency && row.tps_failed === resource.tps_failed;
  const now = scenarios.find(isNow);
  const wasOpen = byId("workings").querySelector("details")?.open ?? false;
  fill(
    byId("workings"),
    element("h3", "What if"),
    element("p", flipSentence(now)),
    scrolling("Its schedule in each scenario", grid(scenarios, now)),
    element(
      "details",
      { open: wasOpen },
      element("summary", "The arithmetic"),
      element("pre", { tabIndex: 0 }, explanation),
    ),
  );
  await chartsLoaded();
  if (signal.aborted) return;
  const plot = byId("detail").querySelector(".plot");
  plot.hidden = !curves;
  byId("curves-note").textContent = curves
    ? `In ${curves.layout.meta}. ${curves.note}`
    : "It offers nothing on this day.";
  if (curves) draw(byId("detail"), curves.traces, { ...curves.layout, height: 280 });
}

/** So that one resource's workings never stand under another's name. */
export function clearWorkings() {
  for (const id of ["workings", "curves-note"]) fill(byId(id));
  byId("detail").querySelector(".plot").hidden = true;
}

function flipSentence(now) {
  if (now.runner_up === null)
    return "As the switches stand no other schedule competes, so no change of price alters the choice.";
  const perMwh = (change) => `${dollars(Math.abs(change), 2)}/MWh`;
  const ways = [
    now.flip_price_change !== null && `${now.schedule} rises by ${perMwh(now.flip_price_change)}`,
    now.runner_up_price_change !== null && `${now.runner_up} falls by ${perMwh(now.runner_up_price_change)}`,
  ].filter(Boolean);
  const flip = ways.length
    ? `${now.runner_up} takes over if ${ways.join(", or if ")}.`
    : "No change of price alone flips it.";
  const advisory = now.advisory ? " Under these rules the day-ahead optimiser chooses, so this pick is advisory." : "";
  return `${now.schedule} leads by ${dollars(now.margin, 2)}. ${flip}${advisory}`;
}

/** A column for each rule set. A cell sets the switches to its scenario. */
function grid(scenarios, now) {
  const cell = (rules, [state, failed, emergency]) => {
    const row = scenarios.find(
      (one) => one.rules === rules && one.tps_failed === failed && one.emergency === emergency,
    );
    const properties = {
      name: `${rules} ${state}`,
      ariaPressed: String(row === now),
      title: row.reason,
      onclick: () => switchTo({ rules, emergency, tps_failed: failed }),
    };
    const margin = row.margin === null ? "no rival" : `by ${dollars(row.margin)}${row.advisory ? ", advisory" : ""}`;
    const found = row.findings && badge(inWords(row.findings), "bad");
    const parts = [element("strong", row.schedule ?? "None"), row.schedule && element("span.note", margin), found];
    return element("td", element(row.schedule === now.schedule ? "button" : "button.differs", properties, parts));
  };
  const line = (state) =>
    element(
      "tr",
      element("th", { scope: "row" }, state[0]),
      [...ruleSets.keys()].map((rules) => cell(rules, state)),
    );
  const top = element(
    "tr",
    element("th"),
    [...ruleSets.values()].map((name) => element("th", { scope: "col" }, name)),
  );
  return element("table.scenarios", element("thead", top), element("tbody", STATES.map(line)));
}

let loading;

/** plotly.js is large, so it is fetched when the first curve is. `draw` is the reports' own, which escapes every label. */
function chartsLoaded() {
  const load = (src) =>
    new Promise((onload, onerror) => document.head.append(element("script", { src, onload, onerror })));
  return (loading ??= load("/assets/plotly.js").then(() => load("/assets/report.js")));
}
