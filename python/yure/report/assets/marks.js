// What sections and plots draw: lines across an axis, shaded spans, curves, points and their labels.

const SYMBOLS = {
  points: "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  circles: "m-3.3 0a3.3 3.3 0 1 0 6.6 0a3.3 3.3 0 1 0-6.6 0",
  triangles: "m0-6l5.5 9.5h-11z",
  stars: "m0-8l1.9 5.4 5.7.1-4.6 3.5 1.7 5.5-4.7-3.3-4.7 3.3 1.7-5.5-4.6-3.5 5.7-.1z",
};
// The room that a letter of a label takes, in the units of a drawing.
const LETTER = { width: 6.2, height: 11 };
// More labels than this would hide the points. They still show under the pointer.
const MOST_LABELS = 150;

/** A line across the axis `along`, which is "x" or "y". */
function markLine(mark, scale, along, length) {
  const at = scale.place(mark.at);
  if (!Number.isFinite(at)) return undefined;
  const d = along === "x" ? `M${at} 0v${length}` : `M0 ${at}h${length}`;
  const corner = along === "x" ? { x: at + 3, y: 10 } : { x: 3, y: at - 3 };
  const line = svg("path", { class: mark.dashed ? "dashed" : "line", d });
  return svg("g", { class: "mark", color: mark.colour }, line, svg("text", { class: "name", ...corner }, mark.label));
}

function shadedSpan(span, scale, along, length) {
  const [from, to] = extent([scale.place(span.start), scale.place(span.end)]);
  if (!(to > from)) return undefined;
  const d = along === "x" ? `M${from} 0H${to}v${length}H${from}z` : `M0 ${from}V${to}h${length}V${from}z`;
  return svg("path", { class: "span", d, fill: span.colour });
}

/** The points of a series that its axes can show, in runs. Each has its number, and its places in the drawing. */
function placedRuns(series, x, y) {
  const runs = [[]];
  series.x.forEach((value, i) => {
    const point = { i, x: x.place(value), y: y.place(series.y[i]) };
    if (Number.isFinite(point.x + point.y)) runs.at(-1).push(point);
    else runs.push([]);
  });
  return runs.filter((run) => run.length);
}

function pathPoint(x, y) {
  return `${x.toFixed(1)} ${y.toFixed(1)}`;
}

function drawSeries(series, runs, y) {
  const symbol = SYMBOLS[series.style];
  // "h0" makes a dot of a point that stands alone between two breaks.
  const outlines = symbol
    ? runs.flat().map((point) => `M${pathPoint(point.x, point.y)}${symbol}`)
    : runs.map((run) => `M${run.map((point) => pathPoint(point.x, point.y)).join("L")}h0`);
  const errors = series.low && series.high && drawErrors(series, runs, y);
  const group = svg("g", { class: "series", color: series.colour }, errors);
  return filled(group, {}, [svg("path", { class: series.style, d: outlines.join("") })]);
}

/** Bars on points, and a band around a curve. An end that the axis cannot show runs off the plot. */
function drawErrors(series, runs, y) {
  const [top, bottom] = extent([y.from, y.to]);
  const end = (point, values) => {
    const value = values[point.i];
    const place = Number.isNaN(value) ? point.y : y.place(y.axis.log ? Math.max(value, 0) : value);
    return pathPoint(point.x, Math.min(Math.max(place, top - 1000), bottom + 1000));
  };
  if (series.style in SYMBOLS) {
    const bars = runs.flat().map((point) => `M${end(point, series.low)}L${end(point, series.high)}`);
    return svg("path", { class: "bars", d: bars.join("") });
  }
  const bands = runs.map((run) => {
    const lower = run.map((point) => end(point, series.low));
    const upper = run.map((point) => end(point, series.high));
    return `M${[...lower, ...upper.reverse()].join("L")}z`;
  });
  return svg("path", { class: "span", fill: series.colour, d: bands.join("") });
}

function seriesSample(series) {
  const d = series.style in SYMBOLS ? `M0 0${SYMBOLS[series.style]}` : "M-10 0h20";
  return [series.key, svg("path", { class: series.style, color: series.colour, d })];
}

/** Writes each label on the first side of its point where it covers no other label or labelled point. */
function drawLabels(placed, width, height) {
  const points = placed
    .filter(({ series }) => series.labels)
    .flatMap(({ series, runs }) => runs.flat().map((point) => ({ ...point, label: series.labels[point.i] })))
    .filter(({ x, y, label }) => label && x >= 0 && x <= width && y >= 0 && y <= height);
  if (points.length > MOST_LABELS) return [];
  const taken = points.map(({ x, y }) => ({ x: x - 3, y: y - 3, width: 6, height: 6 }));
  const meet = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
  const isInside = (box) => box.x >= 0 && box.y >= 0 && box.x + box.width <= width && box.y + box.height <= height;
  return points.map(({ x, y, label }) => {
    const size = { width: LETTER.width * label.length, height: LETTER.height };
    const sides = [[7, -6], [-7 - size.width, -6], [-size.width / 2, -18], [-size.width / 2, 6]];
    const boxes = sides.map(([right, down]) => ({ x: x + right, y: y + down, ...size }));
    const free = boxes.find((box) => isInside(box) && !taken.some((other) => meet(box, other)));
    if (!free) return undefined;
    taken.push(free);
    return svg("text", { class: "name", x: free.x, y: free.y + 9 }, label);
  });
}
