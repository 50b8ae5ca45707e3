// The what-if switches and the day. Their values are the routes' options.

import { byId, dayInWords, fill } from "./dom.js";

const form = byId("switches");

export const conditions = () => Object.fromEntries(new FormData(form));
export const chosenDay = () => byId("day").value || null;

/** Each button is set by itself, since Chromium ignores an empty value that is given to their group. */
export function setConditions(values) {
  for (const [name, value] of Object.entries(values)) {
    for (const input of form.elements[name]) input.checked = input.value === String(value);
  }
}

/** Set the switches as a user would. */
export function switchTo(values) {
  setConditions(values);
  form.dispatchEvent(new Event("change"));
}

export function setDays(days) {
  const before = chosenDay();
  fill(
    byId("day"),
    days.map((day) => new Option(dayInWords(day), day, false, day === before)),
  );
  byId("days").hidden = days.length < 2;
}

/** Each rule set's code and its name in words. */
export const ruleSets = new Map(
  [...form.elements.rules].map((input) => [input.value, input.parentElement.textContent]),
);
