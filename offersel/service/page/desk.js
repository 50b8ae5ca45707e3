// The page's state, and what happens when files arrive or a switch is flipped.

import { Refusal, copies, fileName, merged, onlyTheLatest, post, request } from "./api.js";
import { clearWorkings, showVerdict, showWorkings } from "./detail.js";
import { byId, chips, count, dayInWords, element, fill } from "./dom.js";
import { faultCards } from "./faults.js";
import { exposure, resourcesOf, showList, showSummary } from "./selections.js";
import { chosenDay, conditions, setConditions, setDays } from "./switches.js";

/** `asGiven` is the screen of the files as they stand, and `reply` that under the switches' `conditions`. */
export const desk = { files: [], asGiven: null, reply: null, conditions: {}, resources: [], chosen: null };

const [nextScreen, nextDetail] = [onlyTheLatest(), onlyTheLatest()];
const say = (text) => (byId("status").textContent = text);
const ask = async (route, options, signal) => (await post(route, { files: desk.files }, options, signal)).json();

/** Do some work while `region` is marked as busy, and show its refusal if it meets one. `undo` then tidies up. */
async function attempt(region, work, undo = () => {}) {
  region.ariaBusy = "true";
  try {
    await work();
  } catch (error) {
    if (error.name === "AbortError") return; // Later work has taken its place.
    if (!(error instanceof Refusal)) throw error;
    undo();
    showRefusal(error);
  }
  region.ariaBusy = "false";
}

function showRefusal({ reply, status }) {
  const cards = faultCards(reply);
  const isInFiles = status === 422;
  const heading = element(
    "h2",
    { tabIndex: -1 },
    isInFiles ? `${count(cards.length, "thing")} to correct` : "That did not work",
  );
  fill(
    byId("faults"),
    heading,
    isInFiles && element("p.note", "Correct them, save the file, and drop it here again."),
    cards,
  );
  byId("faults").hidden = false;
  say("");
  heading.focus();
}

function useFiles(files) {
  const signal = nextScreen();
  nextDetail();
  Object.assign(desk, { files, asGiven: null, reply: null });
  fill(
    byId("files"),
    chips(files, (gone) => useFiles(files.filter((file) => file !== gone))),
  );
  byId("drop").classList.toggle("filled", files.length > 0);
  byId("choose").classList.toggle("primary", !files.length);
  byId("add").hidden = !files.length;
  byId("results").hidden = byId("faults").hidden = true;
  document.dispatchEvent(new Event("offers"));
  say(files.length ? "Reading…" : "");
  if (!files.length) return byId("choose").focus();
  return attempt(byId("results"), async () => {
    const reply = await ask("select", {}, signal);
    desk.asGiven = reply;
    desk.conditions = { rules: reply.settings.rules, emergency: reply.settings.emergency, tps_failed: "" };
    setConditions(desk.conditions);
    setDays([...new Set(reply.selections.map((row) => row.day).filter(Boolean))].sort());
    byId("filter").value = "";
    show(reply);
    document.dispatchEvent(new Event("offers"));
  });
}

function show(reply) {
  const day = chosenDay();
  // The order is that of the sheet as it stands, the worst findings first, so that no switch moves a row.
  const order = resourcesOf(desk.asGiven, desk.asGiven, day)
    .sort((a, b) => exposure(b) - exposure(a) || b.findings.length - a.findings.length || !a.schedule - !b.schedule)
    .map((row, index) => [row.resource, index]);
  const place = new Map(order);
  desk.reply = reply;
  desk.resources = resourcesOf(reply, desk.asGiven, day).sort((a, b) => place.get(a.resource) - place.get(b.resource));
  byId("results").hidden = false;
  byId("faults").hidden = true;
  showSummary(reply, desk.resources);
  const dated = day ?? reply.settings.start?.slice(0, 10);
  const size = `${count(desk.resources.length, "resource")} over ${count(reply.settings.periods, "period")}`;
  say(`Screened ${size}${dated ? ` for ${dayInWords(dated)}` : ""}.`);
  choose(place.has(desk.chosen) ? desk.chosen : desk.resources[0].resource);
}

function choose(name, click) {
  const resource = desk.resources.find((row) => row.resource === name);
  const [signal, { settings }] = [nextDetail(), desk.reply];
  desk.chosen = name;
  showList(desk.resources, name, choose);
  showVerdict(resource);
  const isBelowTheList = byId("detail").offsetLeft === byId("selections").offsetLeft;
  if (click?.detail && isBelowTheList) byId("detail").scrollIntoView();
  const options = { ...desk.conditions, day: chosenDay(), resource: name };
  const work = async () => showWorkings(resource, settings, await ask("resource", options, signal), signal);
  attempt(byId("detail"), work, clearWorkings);
}

function receive(files, { keepOthers }) {
  if (!files.length) return;
  attempt(byId("drop"), async () => {
    const added = await copies(files);
    // A corrected file takes the place of its namesake, and the others stay.
    const isCorrection = added.every((file) => desk.files.some((old) => old.name === file.name));
    useFiles(keepOthers || isCorrection ? merged(desk.files, added) : added);
  });
}

async function download(route) {
  say("Preparing the download…");
  const response = await post(route, { files: desk.files }, conditions());
  const link = element("a", { href: URL.createObjectURL(await response.blob()), download: fileName(response) });
  link.click();
  URL.revokeObjectURL(link.href);
  say(`Downloaded ${link.download}.`);
}

function pick(keepOthers) {
  const picker = byId("picker");
  picker.value = "";
  picker.dataset.keep = keepOthers ? "yes" : "";
  picker.click();
}

byId("choose").onclick = () => pick(false);
byId("add").onclick = () => pick(true);
byId("picker").onchange = ({ target }) => receive([...target.files], { keepOthers: Boolean(target.dataset.keep) });
byId("demo").onclick = () =>
  attempt(byId("drop"), async () => {
    const response = await request("/v1/demo");
    useFiles([new File([await response.blob()], fileName(response))]);
  });
byId("filter").oninput = () => showList(desk.resources, desk.chosen, choose);
byId("switches").onchange = ({ target }) => {
  if (target.id === "day") return show(desk.reply);
  nextDetail();
  const work = async () => {
    const wanted = conditions();
    const reply = await ask("select", wanted, nextScreen());
    desk.conditions = wanted;
    show(reply);
  };
  attempt(byId("results"), work, () => {
    setConditions(desk.conditions);
    show(desk.reply);
  });
};
for (const button of document.querySelectorAll("[data-download]")) {
  button.onclick = () => attempt(button, () => download(button.dataset.download));
}

document.ondragover = (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
};
document.ondragleave = ({ relatedTarget }) => relatedTarget || document.body.classList.remove("dragging");
document.ondrop = (event) => {
  document.body.classList.remove("dragging");
  if (event.defaultPrevented || !event.dataTransfer.files.length) return;
  event.preventDefault();
  receive([...event.dataTransfer.files], { keepOthers: false });
};
