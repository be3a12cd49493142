// Making elements, and reading the data in the page. Text only ever enters as text nodes, never as markup.

const SVG = "http://www.w3.org/2000/svg";

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(2)) {
    if (child) element.append(child);
  }
  return element;
}

/** An element. An attribute that is a function listens for the event of its name. Empty children are skipped. */
function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(SVG, tag), attributes, children);
}

function button(text, click) {
  return html("button", { type: "button", click }, text);
}

function readTemplate(template) {
  return JSON.parse(template.content.textContent);
}

const ARRAY_TYPES = { i1: Int8Array, u1: Uint8Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };

/** An array from the text that encoding.py makes of it: its type, a colon, and its bytes in base 64. */
function decoded(text) {
  if (text === undefined) return undefined;
  const characters = atob(text.slice(3));
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new ARRAY_TYPES[text.slice(0, 2)](bytes.buffer);
}

/** The least and the greatest finite value, or [Infinity, -Infinity] if there is none. */
function extent(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}

/** The frame of a view, with its title above and the explanation of its marks below. */
function framed(view, kind, ...parts) {
  const title = view.title && html("h3", {}, view.title);
  const caption = view.caption && html("figcaption", {}, view.caption);
  return html("figure", { class: kind }, title, parts, caption);
}

/** A key, from entries of a name and an SVG sample. Each name stands once. */
function key(entries) {
  const samples = new Map(entries.filter(([name]) => name));
  const items = [...samples].map(([name, sample]) => html("li", {}, svg("svg", { viewBox: "-11 -7 22 14" }, sample), name));
  return items.length > 0 && html("ul", { class: "key" }, items);
}

function spanSample(span) {
  return [span.label, svg("rect", { class: "span", x: -11, y: -7, width: 22, height: 14, fill: span.colour })];
}
