// Earnings, clearings and comparisons, which `clearing serve` runs as jobs. This tab's jobs outlast a reload.

import { Refusal, copies, merged, post, refusal, request } from "./api.js";
import { desk } from "./desk.js";
import { badge, byId, chips, count, dollars, element, fill, notes, notice, number, table, tiles } from "./dom.js";
import { faultCards } from "./faults.js";
import { chosenDay, conditions } from "./switches.js";

const POLL_MS = 400;
const TITLES = { earnings: "Earnings", clear: "Clearing", compare: "Comparison" };
const STATES = {
  queued: ["Waiting", ""],
  running: ["Running", "news"],
  done: ["Done", "good"],
  failed: ["Failed", "bad"],
  cancelled: ["Cancelled", "warn"],
};
const FORMATS = { dollars, number, text: (value) => value ?? "" };
let forecasts = [];

const cards = () => [...byId("jobs").children];

function refresh() {
  byId("starters").hidden = !desk.reply;
  byId("market").hidden = byId("to-jobs").hidden = !desk.reply && !cards().length;
  const kept = cards()
    .filter((card) => card.dataset.id)
    .map((card) => [card.dataset.id, card.dataset.about]);
  sessionStorage.jobs = JSON.stringify(kept.reverse());
}

function setForecasts(files) {
  forecasts = files;
  fill(
    byId("forecasts"),
    chips(files, (gone) => setForecasts(files.filter((file) => file !== gone))),
  );
}

/** The pasted prices as a file, if there are any. */
function typedPrices() {
  const text = byId("typed-prices").value.replaceAll("$", "").trim();
  if (!text) return [];
  const prices = text.split(/[,;]?\s+|;/);
  const unclear = prices.find((price) => !/^-?(\d+|[1-9]\d{0,2}(,\d{3})+(?=\.))(\.\d+)?$/.test(price));
  if (unclear !== undefined) {
    throw refusal(
      `"${unclear}" is not plainly a price. Put a space or a new line between prices, such as 24.50 31 1200.`,
    );
  }
  const rows = prices.map((price, index) => `${prices.length > 1 ? index + 1 : ""},${price.replaceAll(",", "")}`);
  return [new File([["period,lmp", ...rows].join("\n")], `${count(prices.length, "pasted price")}.csv`)];
}

function newCard(about) {
  const card = element("div.card.job.stack", { tabIndex: -1 });
  card.dataset.about = about;
  byId("jobs").prepend(card);
  return card;
}

async function start(kind) {
  const { rules, emergency, tps_failed } = conditions();
  const options = { earnings: { rules, tps_failed }, clear: { rules }, compare: {} }[kind];
  const chosen = (name) => byId("switches").querySelector(`[name=${name}]:checked`).parentElement.textContent;
  const switches = [options.rules && chosen("rules"), options.tps_failed && chosen("tps_failed"), chosen("emergency")];
  const about = (files) =>
    [files.map((file) => file.name).join(", "), chosenDay(), ...switches].filter(Boolean).join(" · ");
  const card = newCard(about(desk.files));
  show(card, { kind, state: "queued" });
  card.focus();
  card.scrollIntoView({ block: "nearest" });
  await follow(card, kind, () => {
    const prices = kind === "earnings" ? [...forecasts, ...typedPrices()] : [];
    card.dataset.about = about([...desk.files, ...prices]);
    return post(`jobs/${kind}`, { files: desk.files, prices }, { ...options, emergency, day: chosenDay() });
  });
}

/** Show a job until it ends or its card is removed. `first` makes the first request. */
async function follow(card, kind, first) {
  try {
    let job = await (await first()).json();
    kind = job.kind;
    card.dataset.id = job.id;
    refresh();
    for (show(card, job); card.isConnected && ["queued", "running"].includes(job.state); show(card, job)) {
      await new Promise((resume) => setTimeout(resume, POLL_MS));
      job = await (await request(`/v1/jobs/${job.id}`)).json();
    }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (kind) show(card, { kind, state: "failed", refusal: error.reply });
    else card.remove(); // From before a reload, and the server has let it go.
    refresh();
  }
}

function show(card, job) {
  const isOver = !["queued", "running"].includes(job.state);
  const progress = [job.progress, job.seconds && `${number(job.seconds)} s`].filter(Boolean).join(" · ");
  if (card.dataset.state === job.state && card.dataset.shown === job.id) {
    card.querySelector(".progress").textContent = progress;
    return;
  }
  Object.assign(card.dataset, { state: job.state, shown: job.id });
  const address = `/v1/jobs/${job.id}`;
  const end = () => {
    if (job.id) request(address, { method: "DELETE" }).catch(() => {}); // If it has gone already, so much the better.
    if (isOver) card.remove();
    (isOver ? byId("market") : card).focus({ preventScroll: true });
    refresh();
  };
  const actions = [
    job.result && element("a.button.primary", { href: `${address}/report.html`, target: "_blank" }, "Open the report"),
    job.result && element("a.button", { href: `${address}/results.xlsx` }, "Download workbook"),
    (job.id || isOver) && element("button.button", { name: "end", onclick: end }, isOver ? "Remove" : "Cancel"),
  ];
  const title = element("div.badges", { role: "status" }, element("h3", TITLES[job.kind]), badge(...STATES[job.state]));
  fill(
    card,
    element("div.head", element("div", title, element("p.note", card.dataset.about)), element("div.actions", actions)),
    !isOver && [element("progress", { ariaLabel: "Progress" }), element("p.note.progress", progress)],
    job.refusal && faultCards(job.refusal),
    job.result && outcome(job.result),
  );
}

function outcome({ figures, alarms, sentences, columns, rows, notes: lines }) {
  const shown = columns.map(({ name, heading, format }) => ({
    heading,
    numeric: format !== "text",
    cell: (row) => [
      FORMATS[format](row[name]),
      name === "schedule" && row.selected && [" ", badge("Selected", "good")],
    ],
  }));
  return [
    alarms.length > 0 && notice("alarm", ...alarms),
    figures.length > 0 && tiles(figures),
    sentences.map((sentence) => element("p", sentence)),
    table("Results", shown, rows, (row) => row.selected),
    notes(lines),
  ];
}

for (const button of document.querySelectorAll("[data-job]")) button.onclick = () => start(button.dataset.job);
byId("add-forecast").onclick = () => Object.assign(byId("forecast-picker"), { value: "" }).click();
const addForecasts = async (files) => setForecasts(merged(forecasts, await copies(files)));
byId("forecast-picker").onchange = ({ target }) => addForecasts(target.files);
byId("earnings").ondrop = (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault(); // The page then leaves the offers as they are.
  addForecasts(event.dataTransfer.files);
};
document.addEventListener("offers", refresh);
for (const [id, about] of JSON.parse(sessionStorage.jobs ?? "[]"))
  follow(newCard(about), null, () => request(`/v1/jobs/${id}`));
