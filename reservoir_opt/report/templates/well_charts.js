// Each well over time. Only the wells in view are drawn, in the order of the table of wells.
const data = JSON.parse(document.getElementById("well-series").textContent);
const levels = atob(data.values);
const points = data.edges.length - 1;
const WIDTH = 300, LEFT = 44, RIGHT = 294, HEIGHT = 54, GAP = 24, MISSING = 255;
const figures = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const indexOf = new Map(rows.map((row, k) => [row, k]));

function seriesOf(well, name) {
  const place = well * data.series.length + data.series.indexOf(name);
  const [low, high] = data.ranges.slice(2 * place, 2 * place + 2);
  return Array.from({ length: points }, (_, k) => {
    const level = levels.charCodeAt(place * points + k);
    return level === MISSING ? NaN : low + ((high - low) * level) / (MISSING - 1);
  });
}

function draw(parent, tag, attributes, content = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = content;
  return parent.appendChild(node);
}

const roundStep = (span) => {
  const power = 10 ** Math.floor(Math.log10(span));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= span * 0.999);
};
const begin = data.edges[0], end = data.edges[points];  // a history lies before 0
const across = (time) => (LEFT + ((RIGHT - LEFT) * (time - begin)) / (end - begin)).toFixed(1);

// `lines` maps a class to its values. The range is widened to round figures.
function panel(svg, place, title, lines, range) {
  const top = GAP - 4 + place * (HEIGHT + GAP);
  const known = [...range, ...Object.values(lines).flat()].filter(Number.isFinite);
  let low = Math.min(...known), high = Math.max(...known);
  draw(svg, "text", { x: LEFT, y: top - 6, class: "title" }, title);
  if (!known.length) return;
  const step = roundStep(Math.max(high - low, 0.01 * high) / 5 || 1);
  low = step * Math.floor(low / step + 0.01);
  high = Math.max(step * Math.ceil(high / step - 0.01), low + step);
  const up = (value) => (top + (HEIGHT * (high - value)) / (high - low)).toFixed(1);
  for (const value of [low, high]) {
    draw(svg, "path", { d: `M${LEFT} ${up(value)}H${RIGHT}`, class: "rule" });
    draw(svg, "text", { x: LEFT - 5, y: up(value), dy: 3, class: "end" }, figures.format(value));
  }
  if (begin < 0) draw(svg, "path", { d: `M${across(0)} ${top}v${HEIGHT}`, class: "rule" });
  for (const [name, values] of Object.entries(lines)) {
    const steps = values.map((value, k) =>
      isNaN(value) ? "" :
      name.startsWith("seen") ? `M${across((data.edges[k] + data.edges[k + 1]) / 2)} ${up(value)}h0` :
      `${isNaN(values[k - 1]) ? `M${across(data.edges[k])} ` : "V"}${up(value)}H${across(data.edges[k + 1])}`);
    draw(svg, "path", { d: steps.join(""), class: name });
  }
}

function wellCard(row) {
  const well = indexOf.get(row), kind = text(row, "Type"), control = data.controls[well];
  const card = document.getElementById("well-card").content.firstElementChild.cloneNode(true);
  const [name, svg] = card.children;
  name.textContent = text(row, "Well");
  name.className = kind;
  const [oil, water, cut, bhp, target] = data.series.map((series) => seriesOf(well, series));
  const level = (limit) => (limit ? { limit: target.map((_, k) => (data.edges[k] < 0 ? NaN : limit)) } : {});
  const seen = (series, look = series) => (begin < 0 ? { [`seen ${look}`]: seriesOf(well, `seen_${series}`) } : {});
  const hasOil = kind === "producer" || oil.some((value) => value > 0);
  const rates = { ...(control === "rate" && { target }), ...seen("water"), water, ...(hasOil && { ...seen("oil"), oil }) };
  const pressures = { ...(control === "bhp" && { target }), ...level(data.bhpLimits[well]), ...seen("bhp"), bhp };
  const panels = [[`Rate (${data.units.rate})`, rates, [0]], [`BHP (${data.units.pressure})`, pressures, []]];
  if (kind === "producer") panels.push(["Water cut (%)", { ...level(data.cutLimits[well]), ...seen("cut", "water"), water: cut }, [0, 100]]);
  panels.forEach((parts, place) => panel(svg, place, ...parts));
  const foot = panels.length * (HEIGHT + GAP) + 10, step = roundStep((end - begin) / 5);
  for (let time = step * Math.ceil(begin / step); time < end - 0.2 * (end - begin); time += step) {
    draw(svg, "text", { x: across(time), y: foot, class: "middle" }, figures.format(time));
  }
  draw(svg, "text", { x: RIGHT, y: foot, class: "end" }, `${figures.format(Number(end.toFixed(1)))} ${data.units.time}`);
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${foot + 6}`);
  return card;
}

const PER_PAGE = innerWidth > 760 ? 16 : 4;
let firstCard = 0;
function showCards(first = 0) {
  const shown = [...table.tBodies[0].rows].filter((row) => !row.hidden);
  const page = shown.slice(first, first + PER_PAGE);
  firstCard = first;
  document.getElementById("cards").replaceChildren(...page.map(wellCard));
  document.getElementById("pager").hidden = shown.length <= PER_PAGE;
  document.getElementById("page").value = `${first + 1} to ${first + page.length} of ${shown.length.toLocaleString("en")}`;
  document.getElementById("earlier").disabled = first === 0;
  document.getElementById("later").disabled = first + PER_PAGE >= shown.length;
}
document.getElementById("earlier").addEventListener("click", () => showCards(firstCard - PER_PAGE));
document.getElementById("later").addEventListener("click", () => showCards(firstCard + PER_PAGE));
document.getElementById("filter").addEventListener("input", () => showCards());
table.tHead.addEventListener("click", () => showCards());
showCards();
