// Makes elements and writes numbers. Text only ever enters a page as text, never as markup.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);

// `html("p.aside", { title }, ...children)`. A child is a node or a text; false, null and "" are skipped.
function html(selector, properties = {}, ...children) {
  const [name, ...classes] = selector.split(".");
  const { style, ...others } = properties;
  const element = Object.assign(document.createElement(name), others);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(style ?? {})) element.style.setProperty(key, value);
  element.append(...children.filter(Boolean));
  return element;
}

function svg(name, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children.filter(Boolean));
  return element;
}

// A canvas of 100 by 100 that stretches to its box, so that its coordinates are percentages of the box.
const stretched = (...children) => svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, ...children);
const at = (x, y) => ({ left: `${x}%`, top: `${y}%` });
const total = (numbers) => numbers.reduce((sum, number) => sum + number, 0);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const withMinus = (text) => text.replace(/^-/, "−");

// A format is slow to make, and is used for every label of every redraw.
const formats = new Map();
function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", options));
  return withMinus(formats.get(key).format(value + 0));
}

function numberText(value, digits = 3) {
  if (value === null || value === undefined) return "n/a";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e9)) return withMinus(value.toExponential(digits - 1));
  const precision = size < 10 ** (digits - 1) ? { maximumSignificantDigits: digits } : { maximumFractionDigits: 0 };
  return formatted(value, precision);
}

// Gives `box` new children. Folds that the reader had opened stay open, and tables stay scrolled as they were.
function redraw(box, children) {
  const all = (selector) => [...box.querySelectorAll(selector)];
  const nameOf = (fold) => `${fold.closest("figure")?.dataset.name} ${fold.firstChild.textContent}`;
  const opened = new Set(all("details[open]").map(nameOf));
  const scrolled = [box, ...all(".scroll")].map(({ scrollLeft, scrollTop }) => [scrollLeft, scrollTop]);
  box.replaceChildren(...children.filter(Boolean));
  for (const fold of all("details")) fold.open = opened.has(nameOf(fold));
  [box, ...all(".scroll")].forEach((part, n) => scrolled[n]?.some(Boolean) && part.scrollTo(...scrolled[n]));
}

function captioned(title, unit, ...content) {
  return html("figure", {}, html("figcaption", {}, `${title} `, html("span.aside", {}, unit)), ...content);
}

// The first `words` columns hold words, and the others numbers.
function tableOf(header, rows, words = 1) {
  const cells = (name, texts) => texts.map((text, n) => html(n < words ? `${name}.words` : name, {}, text));
  const body = html("tbody", {}, ...rows.map((texts) => html("tr", {}, ...cells("td", texts))));
  return html("div.scroll", {}, html("table", {}, html("thead", {}, html("tr", {}, ...cells("th", header))), body));
}
