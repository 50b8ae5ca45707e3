const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const PHONE_PX = 600;
const pickers = new Map();

// Plotly reads tags and entities in any label, so every string but our own hover templates is escaped here.
function asText(value, key) {
  if (typeof value === "string" && key !== "hovertemplate") {
    return value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  }
  if (Array.isArray(value)) return value.map((member) => asText(member));
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, asText(member, name)]));
}

// Plotly's own range can end at the longest bar, which cuts off its label. Bars labelled outside get room for it.
function roomForLabels(plot, traces) {
  const labelled = traces.filter((trace) => trace.textposition === "outside" && trace.orientation === "h");
  if (!labelled.length) return;
  const ends = labelled.flatMap((trace) => trace.x);
  const labelPx = 8 + 7.5 * Math.max(...labelled.flatMap((trace) => trace.text.map((text) => text.length)));
  const [low, high] = [Math.min(0, ...ends), Math.max(0, ...ends)];
  const barsPx = Math.max(plot.querySelector(".nsewdrag").getBBox().width - labelPx * (low < 0 ? 2 : 1), 20);
  const room = ((high - low || 1) * labelPx) / barsPx;
  Plotly.relayout(plot, { "xaxis.range": [low < 0 ? low - room : 0, high + room] });
}

function draw(card, traces, layout) {
  const plot = card.querySelector(".plot");
  const { height = 340, ...rest } = asText(layout);
  plot.style.height = `${height}px`;
  Plotly.newPlot(plot, asText(traces), { template: { layout: THEME }, ...rest }, CONFIG);
  roomForLabels(plot, traces);
}

// On a phone, the edge of a table that scrolls sideways would cut figures in two. Each row becomes a list instead.
function stackIfTooWide(table) {
  table.classList.remove("stacked");
  if (innerWidth > PHONE_PX || table.offsetWidth <= table.parentElement.clientWidth) return;
  const [headings, ...rows] = table.rows;
  for (const row of rows) for (const cell of row.cells) cell.dataset.label = headings.cells[cell.cellIndex].textContent;
  table.classList.add("stacked");
}

function fillTable(table, rows) {
  table.replaceChildren();
  rows.forEach((cells, index) => {
    const row = table.insertRow();
    for (const text of cells) row.appendChild(document.createElement(index ? "td" : "th")).textContent = text;
  });
  stackIfTooWide(table);
}

function setUpPicker(card, { title, choices, layout }) {
  const select = card.querySelector("select");
  const show = (index) => {
    const choice = choices[(select.selectedIndex = index)];
    card.querySelector(".caption").textContent = choice.note;
    fillTable(card.querySelector("table"), choice.rows);
    draw(card, choice.traces, { ...layout, ...choice.layout });
  };
  for (const choice of choices) select.add(new Option(choice.label));
  select.addEventListener("change", () => show(select.selectedIndex));
  pickers.set(title, { card, show, indexOf: new Map(choices.map((choice, index) => [choice.label, index])) });
  show(0);
}

function linkToPicker(cell, picker) {
  const index = picker.indexOf.get(cell.textContent);
  if (index === undefined) return;
  const button = document.createElement("button");
  button.append(...cell.childNodes);
  button.addEventListener("click", () => {
    picker.show(index);
    picker.card.scrollIntoView({ block: "center" });
  });
  cell.append(button);
}

function sortBy(heading, body) {
  const sign = heading.ariaSort === "descending" ? 1 : -1;
  const byName = new Intl.Collator(undefined, { numeric: true }).compare;
  const number = (text) => Number(text.replaceAll(",", ""));
  const compare = heading.classList.contains("n") ? (a, b) => number(a) - number(b) : byName;
  const keyed = [...body.rows].map((row) => [row.cells[heading.cellIndex].textContent, row]);
  keyed.sort(([a], [b]) => (a === "") - (b === "") || sign * compare(a, b));
  body.append(...keyed.map(([, row]) => row));
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

function setUpListing(card) {
  const table = card.querySelector("table");
  const [body, picker] = [table.tBodies[0], pickers.get(table.dataset.picks)];
  stackIfTooWide(table);
  if (picker) for (const row of [...body.rows]) linkToPicker(row.cells[0], picker);
  for (const heading of table.querySelectorAll("th")) heading.addEventListener("click", () => sortBy(heading, body));
  card.querySelector("input")?.addEventListener("input", ({ target }) => {
    const wanted = target.value.toLowerCase();
    for (const row of [...body.rows]) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  });
}

for (const [card, figure] of window.FIGURES ?? []) {
  if (figure.choices) setUpPicker(card, figure);
  else draw(card, figure.traces, figure.layout);
}
document.querySelectorAll(".listing").forEach(setUpListing);

matchMedia(`(max-width: ${PHONE_PX}px)`).addEventListener("change", () => {
  document.querySelectorAll(".scroll table").forEach(stackIfTooWide);
});
