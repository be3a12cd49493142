// A section: a row per trace, with its picks and windows, on one axis.

const TRACE_WIDTH = 720;
const GAP = -128;
const ROWS_AT_ONCE = 150;
// A zoomed trace is scaled to its peak in sight, but no further than this, or its 8 bits would show as steps.
const SMALLEST_PEAK = 12;

function drawSection(view) {
  const rows = view.rows.map((row) => ({ ...row, samples: decoded(row.samples) }));
  const whole = view.limits ?? limitsAround(rows.flatMap(timesOf), {}, 0.002);
  const height = rows.length <= 3 ? 110 : rows.length <= 12 ? 56 : 38;
  const traces = html("div", { class: "traces" });
  const ruler = svg("svg", { class: "ruler", viewBox: `0 0 ${TRACE_WIDTH} 38` });
  const more = button("", () => show(scale.limits, count + ROWS_AT_ONCE));
  let scale, count;

  function show(limits, newCount) {
    scale = new Scale({}, limits, 0, TRACE_WIDTH);
    count = newCount;
    traces.replaceChildren(...rows.slice(0, count).map((row) => traceRow(row, scale, height)));
    ruler.replaceChildren(...rulerParts(scale, view.x_label));
    more.hidden = count >= rows.length;
    more.textContent = `Show more of the ${rows.length} traces`;
  }

  function zoom(...events) {
    const places = events.map((event) => pointerIn(ruler, event).x);
    show(events.length ? zoomedLimits(scale, places) : whole, count);
  }

  show(whole, ROWS_AT_ONCE);
  zoomByDragging(traces, zoom, { bothWays: false });
  traces.addEventListener("mousemove", (event) => {
    showTip(event, event.target.closest("svg") && scale.text(scale.value(pointerIn(ruler, event).x)));
  });
  traces.addEventListener("mouseleave", (event) => showTip(event, ""));
  const hint = html("small", {}, "Drag to zoom in, and double-click to zoom out.");
  const spans = rows.flatMap((row) => row.spans.map(spanSample));
  const head = html("div", { class: "trace head" }, hint, ruler);
  return framed(view, "section", key(spans), html("div", {}, head, traces), more);
}

function stepCount(row) {
  return row.samples.length / (row.envelope ? 2 : 1);
}

/** The times that the axis must reach for this row. */
function timesOf(row) {
  const ends = row.samples.length ? [row.start, row.start + row.step * (stepCount(row) - 1)] : [];
  return [...ends, ...row.marks.map((mark) => mark.at)];
}

function rulerParts(scale, label) {
  const ticks = scale.ticks(10).map(([value, text]) => {
    const x = scale.place(value);
    return svg("g", {}, svg("path", { class: "frame", d: `M${x} 33v4` }), svg("text", { x, y: 29 }, text));
  });
  const line = svg("path", { class: "frame", d: `M0 37H${TRACE_WIDTH}` });
  return [line, ...ticks, svg("text", { x: TRACE_WIDTH / 2, y: 13 }, label)];
}

function traceRow(row, scale, height) {
  const grid = scale.ticks(10).map(([value]) => `M${scale.place(value)} 0v${height}`);
  const drawing = svg(
    "svg",
    { viewBox: `0 0 ${TRACE_WIDTH} ${height}` },
    svg("path", { class: "grid", d: grid.join("") }),
    row.spans.map((span) => shadedSpan(span, scale, "x", height)),
    wiggle(row, scale, height),
    row.marks.map((mark) => markLine(mark, scale, "x", height)),
  );
  const label = html("div", { class: "label" }, linked(row.link, row.label), html("small", {}, row.remark));
  const reason = row.left_out && html("p", { class: "reason" }, `Left out: ${row.left_out}`);
  return html("div", { class: row.left_out ? "trace left-out" : "trace" }, label, html("div", {}, reason, drawing));
}

/** The samples in sight as runs between gaps. Each point has a place, and the least and the greatest sample there. */
function runsInSight(row, scale, stepsPerPoint) {
  const [from, to] = scale.limits.map((time) => (time - row.start) / row.step);
  const end = Math.min(Math.ceil(to) + 1, stepCount(row));
  const width = row.envelope ? 2 : 1;
  const runs = [[]];
  for (let i = Math.max(Math.floor(from), 0); i < end; i += stepsPerPoint) {
    const [low, high] = extent(row.samples.subarray(width * i, width * (i + stepsPerPoint)));
    const x = scale.place(row.start + row.step * (i + (stepsPerPoint - 1) / 2));
    if (low === GAP) runs.push([]);
    else runs.at(-1).push({ x, low, high });
  }
  return runs.filter((run) => run.length);
}

function wiggle(row, scale, height) {
  if (!row.samples.length) return undefined;
  const stepsInSight = (scale.limits[1] - scale.limits[0]) / row.step;
  const stepsPerPoint = Math.max(Math.floor(stepsInSight / (2 * TRACE_WIDTH)), 1);
  const runs = runsInSight(row, scale, stepsPerPoint);
  const peak = runs.flat().reduce((most, point) => Math.max(most, -point.low, point.high), SMALLEST_PEAK);
  const corner = (x, sample) => `${x.toFixed(1)} ${(height * (0.5 - (0.47 * sample) / peak)).toFixed(1)}`;
  const isBand = row.envelope || stepsPerPoint > 1;
  const outlines = runs.map((run) => {
    const upper = run.map((point) => corner(point.x, point.high));
    const lower = isBand ? run.map((point) => corner(point.x, point.low)).reverse() : [];
    return `M${[...upper, ...lower].join("L")}`;
  });
  return svg("path", { class: isBand ? "wiggle band" : "wiggle", d: outlines.join(""), color: row.colour || undefined });
}
