// Plots and maps: series and an image between two axes.

const PLOT_SIZE = { width: 430, height: 340 };
const WIDE_PLOT_SIZE = { width: 880, height: 400 };
const MARGIN = { left: 76, right: 22, top: 8, bottom: 40, colourBar: 76 };
// The pointer picks what lies this near to it, in the units of the drawing.
const REACH = 10;
const KM_PER_DEGREE = 111.195;
// Over more degrees of latitude, one scale bar would not hold for the whole map.
const TALLEST_WITH_SCALE_BAR = 20;

function decodedSeries(series) {
  return { ...series, x: decoded(series.x), y: decoded(series.y), low: decoded(series.low), high: decoded(series.high) };
}

class Plot {
  constructor(view) {
    this.view = view;
    this.series = view.series.map(decodedSeries);
    this.image = view.image && { ...view.image, levels: decoded(view.image.levels), palette: decoded(view.image.palette) };
    this.frame = 0;
    this.frameSeries = [];

    const size = view.wide ? WIDE_PLOT_SIZE : PLOT_SIZE;
    this.width = size.width - MARGIN.left - MARGIN.right - (this.image ? MARGIN.colourBar : 0);
    this.height = size.height - MARGIN.top - MARGIN.bottom;
    const viewBox = `${-MARGIN.left} ${-MARGIN.top} ${size.width} ${size.height}`;
    this.drawing = svg("svg", { viewBox, role: "img", "aria-label": `${view.y.label} against ${view.x.label}` });
    this.whole = this.wholeLimits();
    this.limits = this.whole;

    this.drawing.addEventListener("mousemove", (event) => this.point(event));
    this.drawing.addEventListener("mouseleave", (event) => this.point(event));
    this.drawing.addEventListener("click", (event) => this.follow(event));
    zoomByDragging(this.drawing, (...events) => this.zoom(events), { bothWays: true });
  }

  /** What the view asks for, or else the image's edges, or else all the series. */
  limitsOf(name) {
    const axis = this.view[name];
    if (axis.limits) return axis.limits;
    if (this.image) {
      const cells = this.image.shape[name === "x" ? 1 : 0];
      return limitsAround(this.image[name], axis, 0.5 / (cells - 1));
    }
    const arrays = this.series.flatMap((series) => (name === "x" ? [series.x] : [series.y, series.low, series.high]));
    const values = arrays.flatMap((array) => Array.from(array ?? []));
    return limitsAround([...values, ...axis.marks.map((mark) => mark.at)], axis, this.view.aspect ? 0.1 : 0.04);
  }

  wholeLimits() {
    const limits = { x: this.limitsOf("x"), y: this.limitsOf("y") };
    if (!this.view.aspect) return limits;
    if (this.image) {
      // An image gets a frame of its own shape, where points get more room around them.
      const shape = (this.view.aspect * (limits.y[1] - limits.y[0])) / (limits.x[1] - limits.x[0]);
      [this.width, this.height] = [Math.min(this.width, this.height / shape), Math.min(this.height, this.width * shape)];
      this.drawing.viewBox.baseVal.height = this.height + MARGIN.top + MARGIN.bottom;
    }
    return this.toScale(limits);
  }

  /** Widens one axis until a unit of y is `aspect` times as long as a unit of x. */
  toScale({ x, y }) {
    const perUnit = Math.min(this.width / (x[1] - x[0]), this.height / (y[1] - y[0]) / this.view.aspect);
    const around = ([low, high], length) => [(low + high - length) / 2, (low + high + length) / 2];
    return { x: around(x, this.width / perUnit), y: around(y, this.height / perUnit / this.view.aspect) };
  }

  zoom(events) {
    const corners = events.map((event) => pointerIn(this.drawing, event));
    const [x, y] = ["x", "y"].map((name) => zoomedLimits(this[name], corners.map((corner) => corner[name])));
    this.limits = !events.length ? this.whole : this.view.aspect ? this.toScale({ x, y }) : { x, y };
    this.draw();
  }

  draw() {
    const { view, width, height } = this;
    const x = (this.x = new Scale(view.x, this.limits.x, ...(view.x.reverse ? [width, 0] : [0, width])));
    const y = (this.y = new Scale(view.y, this.limits.y, ...(view.y.reverse ? [0, height] : [height, 0])));
    this.placed = [...this.series, ...this.frameSeries].map((series) => {
      const runs = placedRuns(series, x, y);
      return { series, runs, element: drawSeries(series, runs, y) };
    });
    // An inner drawing cuts off what lies beyond the axes.
    const inside = svg(
      "svg",
      { width, height },
      this.image && drawImage(this.image, this.frame, x, y),
      view.x.spans.map((span) => shadedSpan(span, x, "x", height)),
      view.y.spans.map((span) => shadedSpan(span, y, "y", width)),
      this.placed.map(({ element }) => element),
      view.x.marks.map((mark) => markLine(mark, x, "x", height)),
      view.y.marks.map((mark) => markLine(mark, y, "y", width)),
      drawLabels(this.placed, width, height),
      view.map && this.scaleBar(),
    );
    const frame = svg("rect", { class: "frame", width, height });
    this.drawing.replaceChildren(svg("g", {}, this.axes(), inside, frame, this.image && colourBar(this.image, width + 12, height)));
  }

  axes() {
    const { view, x, y, width, height } = this;
    const xTicks = x.ticks(Math.max(width / 55, 2));
    const yTicks = y.ticks(Math.max(height / 40, 2));
    const grid = [...xTicks.map(([at]) => `M${x.place(at)} 0v${height + 4}`), ...yTicks.map(([at]) => `M-4 ${y.place(at)}H${width}`)];
    const day = view.x.dates && !xTicks.some(([, text]) => !text.includes(":")) ? `, ${dateText(x.limits[0], 10)}` : "";
    // Whole dates fill the margin, and need no label to say what they are.
    const hasRoomForLabel = !yTicks.some(([, text]) => view.y.dates && text.length >= "2000-01-01".length);
    return [
      svg("path", { class: "grid", d: grid.join("") }),
      xTicks.map(([at, text]) => svg("text", { x: x.place(at), y: height + 16 }, text)),
      yTicks.map(([at, text]) => svg("text", { class: "before", x: -6, y: y.place(at) + 4 }, text)),
      svg("text", { x: width / 2, y: height + 34 }, view.x.label + day),
      hasRoomForLabel && svg("text", { transform: `translate(${12 - MARGIN.left} ${height / 2}) rotate(-90)` }, view.y.label),
    ];
  }

  scaleBar() {
    const degrees = this.limits.y[1] - this.limits.y[0];
    if (degrees > TALLEST_WITH_SCALE_BAR) return undefined;
    const heightKm = KM_PER_DEGREE * degrees;
    const lengthKm = roundStep(heightKm / 8);
    const bar = svg("path", { class: "frame", d: `M10 ${this.height - 12}v4h${(this.height * lengthKm) / heightKm}v-4` });
    return [bar, svg("text", { class: "name", x: 14, y: this.height - 12 }, `${significant(lengthKm)} km`)];
  }

  /** The series and its point that are nearest to the pointer, if any is within reach. */
  nearest(event) {
    const pointer = pointerIn(this.drawing, event);
    let best = { distance: REACH };
    for (const { series, runs } of this.placed) {
      for (const point of runs.flat()) {
        const distance = Math.hypot(point.x - pointer.x, point.y - pointer.y);
        if (distance <= best.distance) best = { distance, series, i: point.i };
      }
    }
    return best;
  }

  /** Names what is under the pointer, and lights up the series of that name. */
  point(event) {
    const { series, i } = event.type === "mouseleave" ? {} : this.nearest(event);
    for (const other of this.placed) {
      other.element.classList.toggle("dimmed", Boolean(series?.name) && other.series.name !== series.name);
    }
    this.drawing.classList.toggle("leads", hasRecord(series?.links?.[i]));
    const lines = series && [series.labels?.[i], series.name, series.key, `${this.x.text(series.x[i])}, ${this.y.text(series.y[i])}`];
    showTip(event, lines?.filter(Boolean).join("\n"));
  }

  follow(event) {
    const { series, i } = this.nearest(event);
    if (hasRecord(series?.links?.[i])) location.hash = recordAddress(series.links[i]);
  }

  key(moreSeries = []) {
    const spans = [...this.view.x.spans, ...this.view.y.spans];
    return key([...[...this.series, ...moreSeries].map(seriesSample), ...spans.map(spanSample)]);
  }
}

function drawPlot(view) {
  const plot = new Plot(view);
  plot.draw();
  return framed(view, view.wide ? "plot" : "plot half", plot.drawing, plot.key());
}
