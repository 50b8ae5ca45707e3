// Elements and figures. Text only ever enters the page as text nodes, so nothing that a user wrote can become markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `element("p.note", {id: "a"}, "text", child)`. The properties may be left out, and empty children are skipped. */
export function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes.filter(Boolean));
  made.append(...present(children));
  return made;
}

/** Replace what an element holds. The keyboard's focus goes to the new element that has the old one's `name`. */
export function fill(holder, ...children) {
  const focused = holder.contains(document.activeElement) && document.activeElement.name;
  holder.replaceChildren(...present(children));
  if (focused)
    [...holder.querySelectorAll("[name]")].find((one) => one.name === focused)?.focus({ preventScroll: true });
}

export const badge = (text, tone = "") => element(`span.badge.${tone}`, text);
export const notice = (tone, ...lines) =>
  element(
    `div.notice.${tone}`,
    lines.map((line) => element("p", line)),
  );
export const scrolling = (ariaLabel, child) => element("div.wide", { tabIndex: 0, role: "group", ariaLabel }, child);

/** Each figure is [label, value, small print]. */
export function tiles(figures) {
  const tile = ([label, value, note]) =>
    element("div", element("dt", label), element("dd", value), element("dd.note", note));
  return element("dl.tiles", figures.map(tile));
}

/** Each column is {heading, cell(row), numeric}. A number below zero is shown as a loss. */
export function table(label, columns, rows, isChosen = () => false) {
  const headings = columns.map(({ heading, numeric }) => element(numeric ? "th.n" : "th", { scope: "col" }, heading));
  const cell = (row, { cell: of, numeric }) => {
    const content = of(row);
    return element(numeric ? `td.n.${/^-\$/.test(content) ? "loss" : ""}` : "td", content);
  };
  const body = rows.map((row) =>
    element(
      isChosen(row) ? "tr.chosen" : "tr",
      columns.map((column) => cell(row, column)),
    ),
  );
  return scrolling(label, element("table", element("thead", element("tr", headings)), element("tbody", body)));
}

/** What the reader passed over or assumed. */
export function notes(lines) {
  if (!lines.length) return null;
  const summary = element("summary", `${count(lines.length, "note")} on what was assumed or passed over`);
  return element("details", summary, notice("", ...lines));
}

export const number = (value, decimals = 0) =>
  value?.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }) ?? "";
export const count = (many, noun) => `${number(many)} ${noun}${many === 1 ? "" : "s"}`;
export const inWords = (code) => code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");

export function dollars(amount, decimals = 0) {
  if (amount === null) return "";
  const size = number(Math.abs(amount), decimals);
  return `${amount < 0 && /[1-9]/.test(size) ? "-" : ""}$${size}`;
}

export function dayInWords(day) {
  const style = { weekday: "long", day: "numeric", month: "long", year: "numeric", timeZone: "UTC" };
  return new Date(day).toLocaleDateString("en-GB", style).replace(",", "");
}

/** A removable chip for each file. */
export function chips(files, remove) {
  const cross = (file) => element("button", { ariaLabel: `Remove ${file.name}`, onclick: () => remove(file) }, "×");
  return files.map((file) => element("li.chip", file.name, cross(file)));
}
