// Search and sorting. The page reads without them, and nothing here turns text into markup.
"use strict";
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function numberIn(text) {
  const first = text.replace(/^about |,/g, "").split(" to ")[0].replace("inf", "Infinity");
  return /^\s*-?(Infinity|[\d.]+(e[+-]?\d+)?%?)$/.test(first) ? parseFloat(first) : NaN;
}

// Numbers come before text, and empty cells come last either way.
function sortBy(heading) {
  const rising = heading.getAttribute("aria-sort") !== "ascending";
  const body = heading.closest("table").tBodies[0];
  const byText = new Intl.Collator(undefined, { numeric: true }).compare;
  const rows = [...body.rows].map((row) => {
    const text = row.cells[heading.cellIndex].textContent, number = numberIn(text);
    return { row, text, number, group: !isNaN(number) ? 0 : /^-?$/.test(text) ? 2 : 1 };
  });
  const order = (a, b) => (a.group ? byText(a.text, b.text) : (a.number > b.number) - (a.number < b.number));
  rows.sort((a, b) => a.group - b.group || (rising ? order(a, b) : order(b, a)));
  for (const { row } of rows) body.append(row);
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
}

for (const heading of all("table").filter((t) => t.rows.length > 2).flatMap((t) => all("th", t))) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  button.addEventListener("click", () => sortBy(heading));
  heading.append(button);
}

function reveal(element) {
  const start = element.tagName === "SUMMARY" ? element.parentNode : element;
  for (let up = start.parentElement; up; up = up.parentElement) {
    if (up.tagName === "DETAILS") up.open = true;
  }
}

const form = document.querySelector("form"), box = form.elements[0], tally = form.elements[1];
const entries = [...all(".outline [id]"), ...all("tbody tr")].map((element) => ({
  element,
  text: [...element.children].filter((part) => !part.matches("data, abbr, .number"))
    .map((part) => part.textContent).join("\n").toLowerCase(),
}));
let hits = [], current = -1, sought = "", timer;

function go(step) {
  if (!hits.length) return;
  hits[current]?.classList.remove("current");
  current = (current + step + hits.length) % hits.length;
  hits[current].classList.add("current");
  reveal(hits[current]);
  hits[current].scrollIntoView({ block: "center" });
  tally.value = `${current + 1} of ${hits.length}`;
}

// The outline keeps the ways to its hits, and the inputs keep their hits. Results lose no row.
function search() {
  sought = box.value.trim().toLowerCase();
  for (const old of all(".hit, .way")) old.classList.remove("hit", "way", "current");
  hits = entries.filter(({ text }) => sought && text.includes(sought)).map(({ element }) => element);
  for (const hit of hits) {
    hit.classList.add("hit");
    if (hit.id) reveal(hit);
    for (let up = hit.closest("li"); up; up = up.parentElement.closest("li:not(.way)")) up.classList.add("way");
  }
  document.body.classList.toggle("searching", hits.length > 0);
  current = -1;
  tally.value = sought ? "none" : "";
  go(1);
}

form.hidden = false;
box.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(search, 200);
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  clearTimeout(timer);
  if (box.value.trim().toLowerCase() === sought) go(1);
  else search();
});

for (const button of all("[data-open]")) {
  button.parentNode.hidden = false;
  button.addEventListener("click", () => {
    for (const gate of all(".outline details")) gate.open = Boolean(button.dataset.open);
  });
}

document.querySelector(".outline")?.addEventListener("click", ({ target }) => {
  if (!target.hash) return;
  box.value = "";
  search();
  reveal(document.getElementById(target.hash.slice(1)));
});

// A tree's root is in the middle of its picture.
for (const toggle of all(".drawn > input")) {
  toggle.addEventListener("change", () => {
    for (const frame of all(".tree", toggle.parentNode)) frame.scrollLeft = (frame.scrollWidth - frame.clientWidth) / 2;
  });
}

let closed = [];
addEventListener("beforeprint", () => {
  closed = all("details:not([open])");
  for (const part of closed) part.open = true;
});
addEventListener("afterprint", () => {
  for (const part of closed) part.open = false;
});
