// Scales from values to the units of a drawing, their ticks, and zooming by dragging.

const DAY_MS = 86400e3;
const CLOCK_STEPS_MS = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 10800, 21600, 43200].map((seconds) => 1000 * seconds);
const DATE_STEPS_MS = [...CLOCK_STEPS_MS, ...[1, 2, 5, 10].map((days) => days * DAY_MS)];
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 600];

/** Maps `limits` onto the places from `from` to `to`. */
class Scale {
  constructor(axis, limits, from, to) {
    Object.assign(this, { axis, limits, from, to });
    this.warp = axis.log ? Math.log10 : (value) => value;
    [this.low, this.high] = limits.map(this.warp);
  }

  place(value) {
    return this.from + ((this.to - this.from) * (this.warp(value) - this.low)) / (this.high - this.low);
  }

  value(place) {
    const warped = this.low + ((this.high - this.low) * (place - this.from)) / (this.to - this.from);
    return this.axis.log ? 10 ** warped : warped;
  }

  /** About so many pairs of a value and its label. */
  ticks(count) {
    const [low, high] = extent(this.limits);
    if (this.axis.dates) return dateTicks(low, high, count * 0.7);
    if (this.axis.log && high > 4 * low) return logTicks(low, high, count);
    return linearTicks(low, high, count);
  }

  /** A value as text, to about a thousandth of the axis. */
  text(value) {
    if (this.axis.dates) return dateText(value, 19);
    if (this.axis.log || sharedExponent(Math.abs(value))) return significant(value);
    return roundedTo(value, decade(Math.abs(this.high - this.low)) - 3);
  }
}

/** Limits a little wider than the values. */
function limitsAround(values, axis, margin) {
  const [low, high] = extent(axis.log ? values.map(Math.log10) : values);
  if (low > high) return [1, 10];
  const aroundOne = axis.dates ? DAY_MS : axis.log ? 0.5 : Math.abs(low) / 10 || 1;
  const room = high > low ? margin * (high - low) : aroundOne;
  return [low - room, high + room].map((limit) => (axis.log ? 10 ** limit : limit));
}

/** The first of 1, 2, 5, 10, 20, … times a power of ten that is at least so large. */
function roundStep(least) {
  return [1, 2, 5, 10].map((factor) => factor * 10 ** decade(least)).find((step) => step >= least);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * step);
}

function linearTicks(low, high, count) {
  let step = roundStep((high - low) / count);
  // No value can be read from a single tick. The next smaller round step is 0.4 or 0.5 of this one.
  if (multiples(step, low, high).length < 2) step = roundStep(0.3 * step);
  const exponent = sharedExponent(Math.max(-low, high));
  const label = (value) => `${roundedTo(value / 10 ** exponent, decade(step) - exponent)}${exponent ? `×${powerOfTen(exponent)}` : ""}`;
  return multiples(step, low, high).map((value) => [value, exponent && !value ? "0" : label(value)]);
}

function logTicks(low, high, count) {
  const decades = Math.log10(high / low);
  const factors = 3 * decades <= count + 1 ? [1, 2, 5] : [1];
  const exponents = multiples(Math.ceil(decades / count), Math.log10(low) - 1, Math.log10(high));
  const isPlain = low >= SMALLEST_PLAIN && high < 1e5;
  const label = (factor, exponent) =>
    isPlain ? significant(factor * 10 ** exponent) : `${factor > 1 ? `${factor}×` : ""}${powerOfTen(exponent)}`;
  const ticks = exponents.flatMap((exponent) => factors.map((factor) => [factor * 10 ** exponent, label(factor, exponent)]));
  return ticks.filter(([value]) => value >= low && value <= high);
}

function dateTicks(low, high, count) {
  const step = DATE_STEPS_MS.find((candidate) => candidate >= (high - low) / count);
  if (step === undefined) return monthTicks(low, high, count);
  const label = (time) => (time % DAY_MS === 0 ? dateText(time, 10) : dateText(time, step < 60e3 ? 19 : 16).slice(11));
  return multiples(step, low, high).map((time) => [time, label(time)]);
}

function monthTicks(low, high, count) {
  const [first, last] = [low, high].map((time) => 12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth());
  const step = MONTH_STEPS.find((months) => months >= (last - first) / count) ?? MONTH_STEPS.at(-1);
  const times = multiples(step, first + 1, last).map((month) => Date.UTC(Math.floor(month / 12), month % 12));
  return times.map((time) => [time, dateText(time, step < 12 ? 7 : 4)]);
}

/** Where the pointer is, in the units of a drawing. */
function pointerIn(drawing, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
}

// A shorter move of the pointer, in pixels, is a click.
const SHORTEST_DRAG = 6;

/** Dragging over a drawing in `area` calls `zoom` with the events of its start and end, and a double click with none. */
function zoomByDragging(area, zoom, { bothWays }) {
  area.addEventListener("dblclick", () => zoom());
  area.addEventListener("mousedown", (start) => {
    if (start.button !== 0 || !start.target.closest("svg")) return;
    start.preventDefault();
    const box = html("div", { class: "dragged" });
    const follow = (now) => {
      const { top, bottom } = area.getBoundingClientRect();
      const [left, right] = extent([start.clientX, now.clientX]);
      const [above, below] = bothWays ? extent([start.clientY, now.clientY]) : [top, bottom];
      box.style.cssText = `left: ${left}px; top: ${above}px; width: ${right - left}px; height: ${below - above}px`;
      document.body.append(box);
    };
    const finish = (end) => {
      removeEventListener("mousemove", follow);
      box.remove();
      const isWide = Math.abs(end.clientX - start.clientX) >= SHORTEST_DRAG;
      const isTall = Math.abs(end.clientY - start.clientY) >= SHORTEST_DRAG;
      if (isWide && (isTall || !bothWays)) zoom(start, end);
    };
    addEventListener("mousemove", follow);
    addEventListener("mouseup", finish, { once: true });
  });
}

/** The limits between two places. They stay as they are where floating point could not tell the ticks apart. */
function zoomedLimits(scale, places) {
  const [low, high] = extent(places.map((place) => scale.value(place)));
  return high - low > 1e-10 * Math.abs(high) ? [low, high] : scale.limits;
}

/** Shows a text beside the pointer, or with no text hides it. */
function showTip(event, text) {
  const tip = document.getElementById("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.min(event.clientX + 14, document.documentElement.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${event.clientY + 16}px`;
}
