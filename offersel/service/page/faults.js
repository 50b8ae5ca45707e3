// A refusal: each fault once, with the cells that it is about.

import { element, scrolling } from "./dom.js";

export function faultCards({ faults, messages }) {
  const plain = ({ file, message }) => ({ text: file ? `${file}: ${message}` : message });
  return (messages ?? faults.map(plain)).map(({ text, excerpt }) =>
    element("div.card.fault.stack", element("p", text), excerpt && sheet(excerpt)),
  );
}

function sheet({ letters, rows }) {
  const top = element(
    "tr",
    element("th"),
    letters.map((letter) => element("th", { scope: "col" }, letter)),
  );
  const cell = (row, index) =>
    row.faulty[index]
      ? element("td.faulty", { title: `The fault is in ${letters[index]}${row.number}` }, row.cells[index])
      : element("td", row.cells[index]);
  const line = (row) =>
    element(
      row.is_heading ? "tr.headings" : "tr",
      element("th", { scope: "row" }, row.number),
      letters.map((_, index) => cell(row, index)),
    );
  return scrolling(
    "The rows with this fault",
    element("table.sheet", element("thead", top), element("tbody", rows.map(line))),
  );
}
