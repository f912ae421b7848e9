// Adds sorting and filtering to tables that are complete without it.
"use strict";

const FILTER_FROM = 6;
const collator = new Intl.Collator(undefined, { numeric: true });

function compare(a, b) {
  if ("sort" in a.dataset) return a.dataset.sort - b.dataset.sort;
  return collator.compare(a.textContent, b.textContent);
}

function makeSortable(table) {
  const body = table.tBodies[0];
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.type = "button";
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const was = heading.getAttribute("aria-sort");
      const down = was ? was === "ascending" : heading.classList.contains("n");
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", down ? "descending" : "ascending");
      const order = (a, b) => (down ? -1 : 1) * compare(a.cells[column], b.cells[column]);
      body.append(...[...body.rows].sort(order));
    });
  });
}

function makeFilterable(table) {
  const rows = [...table.tBodies[0].rows];
  const box = document.createElement("p");
  const input = document.createElement("input");
  const count = document.createElement("output");
  box.className = "filter";
  input.type = "search";
  input.placeholder = "Filter this list";
  input.setAttribute("aria-label", `Filter: ${table.parentNode.getAttribute("aria-label")}`);
  input.addEventListener("input", () => {
    const wanted = input.value.normalize().toLowerCase().trim();
    const fits = (cell) => cell.textContent.normalize().toLowerCase().includes(wanted);
    for (const row of rows) row.hidden = ![...row.cells].some(fits);
    const shown = rows.filter((row) => !row.hidden).length;
    count.textContent = wanted ? `${shown} of the ${rows.length} listed match “${wanted}”` : "";
  });
  box.append(input, count);
  table.parentNode.before(box);
}

for (const table of document.querySelectorAll("table")) {
  const rows = table.tBodies[0].rows.length;
  if (rows > 1) makeSortable(table);
  if (rows >= FILTER_FROM) makeFilterable(table);
}

// Paper cannot be unfolded, and older browsers ignore the style that shows folded lists.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((each) => (each.open = true));
  addEventListener("afterprint", () => folded.forEach((each) => (each.open = false)), { once: true });
});
