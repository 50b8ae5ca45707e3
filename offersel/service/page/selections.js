// The headline figures of a screen, and the list of its resources.

import { badge, byId, count, dollars, element, fill, inWords, notes, number, tiles } from "./dom.js";
import { switchTo } from "./switches.js";

const MOST_LISTED = 200;

/** One day of a reply of /v1/select: each resource's row, with its `findings`, `candidates` and, if changed, `was`. */
export function resourcesOf(reply, asGiven, day) {
  const grouped = (rows) =>
    Map.groupBy(
      rows.filter((row) => (row.day ?? day) === day),
      (row) => row.resource,
    );
  const [findings, candidates, before] = [reply.findings, reply.candidates, asGiven.selections].map(grouped);
  return [...grouped(reply.selections)].map(([name, [row]]) => {
    const was = before.get(name)?.[0].schedule;
    const found = findings.get(name) ?? [];
    return {
      ...row,
      findings: found,
      candidates: candidates.get(name),
      was: was === row.schedule ? null : (was ?? "none"),
    };
  });
}

const sum = (rows, value) => rows.reduce((total, row) => total + (value(row) ?? 0), 0);
export const exposure = (resource) => sum(resource.findings, (finding) => finding.exposure);

export function showSummary(reply, resources) {
  const howMany = (test) => resources.filter(test).length;
  const failed = howMany((row) => row.tps_failed);
  const onCost = howMany((row) => row.schedule_type === "cost");
  const failAll = () => {
    switchTo({ tps_failed: true });
    byId("switches").querySelector("[name=tps_failed]:checked").focus();
  };
  const untested = element(
    "div.notice.warning.head",
    element(
      "p",
      "Your sheet gives no result of the pivotal supplier test, so all pass and the audit had nothing to look at.",
    ),
    element("button.button", { onclick: failAll }, "What if all fail?"),
  );
  fill(
    byId("summary"),
    tiles([
      ["On a cost schedule", number(onCost), `of ${count(resources.length, "resource")}`],
      ["Failed the test", number(failed), `${number(resources.length - failed)} passed`],
      [
        "Findings",
        number(sum(resources, (row) => row.findings.length)),
        `${dollars(sum(resources, exposure))} of exposure`,
      ],
      ["Changed by the switches", number(howMany((row) => row.was)), "against your sheet as it stands"],
    ]),
    reply.audit_note && untested,
    notes(reply.notes),
  );
}

export function findingBadge({ finding, exposure: amount }) {
  return badge(amount ? `${inWords(finding)} ${dollars(amount)}` : inWords(finding), "bad");
}

export function standing(resource) {
  return [
    resource.was && badge(`Was ${resource.was}`, "news"),
    resource.tps_failed && badge("Failed the test", "warn"),
    resource.findings.map(findingBadge),
  ];
}

/** Only the chosen resource is a stop for the Tab key. The arrow keys move among the others. */
export function showList(resources, chosen, choose) {
  const wanted = byId("filter").value.trim().toLowerCase();
  const matching = resources.filter((row) => `${row.resource}\n${row.owner}`.toLowerCase().includes(wanted));
  const listed = matching.slice(0, MOST_LISTED);
  const stop = listed.find((row) => row.resource === chosen) ?? listed[0];
  const item = (row) => {
    const properties = {
      name: row.resource,
      ariaCurrent: String(row.resource === chosen),
      tabIndex: row === stop ? 0 : -1,
      onclick: (event) => choose(row.resource, event),
    };
    const owner = row.owner !== row.resource && element("span.soft", ` ${row.owner}`);
    const name = element("span", element("strong", row.resource), owner);
    const pick = element("span.pick", row.schedule ?? "None");
    return element(
      "li",
      element(
        "button",
        properties,
        name,
        pick,
        element("span.note", row.reason),
        element("span.badges", standing(row)),
      ),
    );
  };
  fill(byId("resources"), listed.map(item));
  const cut = `The first ${number(listed.length)} of ${number(matching.length)}. Type a name to find another.`;
  byId("more").textContent = matching.length > listed.length ? cut : matching.length ? "" : "Nothing has such a name.";
}

byId("resources").addEventListener("keydown", (event) => {
  const item = event.target.closest("li");
  const next = { ArrowDown: item?.nextElementSibling, ArrowUp: item?.previousElementSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.firstChild.focus();
  next.firstChild.click();
});
