"use strict";
const table = document.getElementById("well-table");
const headings = [...table.tHead.rows[0].cells];
const rows = [...table.tBodies[0].rows];
const text = (row, heading) =>
  row.cells[headings.findIndex((cell) => cell.textContent.trim() === heading)].textContent;

// Sorting. Names sort as people count (P2 before P10), and empty cells stay last.
const collator = new Intl.Collator("en", { numeric: true });
headings.forEach((heading, column) => {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const numeric = heading.classList.contains("n");
    const keyed = rows.map((row) => {
      const cell = row.cells[column];
      return { row, key: numeric ? Number(cell.dataset.value) : cell.textContent };
    });
    keyed.sort(({ key: a }, { key: b }) =>
      numeric ? isNaN(a) - isNaN(b) || sign * (a - b) || 0 : sign * collator.compare(a, b));
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = table.tBodies[0];
    body.replaceChildren();  // taking rows out one by one is slow in a long table
    for (const { row } of keyed) body.append(row);
  });
});

// Filtering.
const words = rows.map((row) =>
  [...row.querySelectorAll(":scope > :not(.n)")].map((cell) => cell.textContent).join(" ").toLowerCase());
document.getElementById("filter").addEventListener("input", ({ target }) => {
  const wanted = target.value.toLowerCase().split(/\s+/);
  rows.forEach((row, k) => (row.hidden = !wanted.every((word) => words[k].includes(word))));
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("shown").value =
    `${shown.toLocaleString("en")} of ${rows.length.toLocaleString("en")} wells`;
});

// Maps name the well under the pointer.
const tip = document.getElementById("tip");
const spots = rows.map((row) => row.dataset.spot.split(" ").map(Number));
const REACH = 18; // pixels
function showWell({ target, clientX, clientY }) {
  const box = target.getBoundingClientRect();
  const distances = spots.map(([x, y]) =>
    Math.hypot(box.left + (x * box.width) / 100 - clientX, box.top + (y * box.height) / 100 - clientY));
  const nearest = distances.reduce((best, distance, k) => (distance < distances[best] ? k : best), 0);
  tip.hidden = distances[nearest] > REACH;
  const of = (heading) => text(rows[nearest], heading);
  tip.textContent = [
    of("Well"),
    `${of("Type")}, group ${of("Group")}`,
    of("Unit") ? `new target: ${of("New target")} (${of("Unit")})` : of("Action"),
    of("Status"),
  ].join("\n");
  const right = document.documentElement.clientWidth - tip.offsetWidth - 4;
  tip.style.left = `${Math.min(clientX + 14, right)}px`;
  tip.style.top = `${Math.min(clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}
for (const map of document.querySelectorAll(".map img")) {
  map.addEventListener("mousemove", showWell);
  map.addEventListener("mouseleave", () => (tip.hidden = true));
}
addEventListener("scroll", () => (tip.hidden = true), true);

for (const button of document.querySelectorAll(".enlarge")) {
  button.addEventListener("click", () => {
    const large = button.closest("figure").classList.toggle("large");
    button.textContent = large ? "Shrink" : "Enlarge";
  });
}

// Paper has no clicks. Long lists of wells stay closed, since their table follows, and so does a
// table that is too wide for it.
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll(":not(dd) > details:not(.long)")) details.open = true;
});
