// Values on a grid as a picture, and their colour bar.

const BLANK = 255;

/** The colour of a level from 0 to 254, between the evenly spaced colours of `palette`. */
function colourOf(palette, level) {
  const last = palette.length / 3 - 1;
  const place = (last * level) / (BLANK - 1);
  const below = Math.min(Math.floor(place), last - 1);
  const mixed = (i) => palette[i] + (place - below) * (palette[i + 3] - palette[i]);
  return [mixed(3 * below), mixed(3 * below + 1), mixed(3 * below + 2), 255];
}

/** A picture of a pixel per level, stretched from one corner to the other. Its first row lies at `y[0]`. */
function picture(levels, columns, palette, x, y) {
  const colours = Array.from({ length: BLANK }, (_, level) => colourOf(palette, level));
  const pixels = new ImageData(columns, levels.length / columns);
  levels.forEach((level, i) => level === BLANK || pixels.data.set(colours[level], 4 * i));
  const canvas = html("canvas", { width: pixels.width, height: pixels.height });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  const transform = `matrix(${x[1] - x[0]} 0 0 ${y[1] - y[0]} ${x[0]} ${y[0]})`;
  return svg("image", { href: canvas.toDataURL(), width: 1, height: 1, preserveAspectRatio: "none", transform });
}

/** The grid's cells are even in the drawing, so on a log axis they are even in the logarithm. */
function cellEdges(centres, count, scale) {
  const [first, last] = centres.map((centre) => scale.place(centre));
  if (count === 1) return [scale.from, scale.to];
  const half = (last - first) / (count - 1) / 2;
  return [first - half, last + half];
}

function drawImage(image, frame, x, y) {
  const [rows, columns] = image.shape;
  const levels = image.levels.subarray(frame * rows * columns, (frame + 1) * rows * columns);
  return picture(levels, columns, image.palette, cellEdges(image.x, columns, x), cellEdges(image.y, rows, y));
}

function colourBar(image, left, height) {
  const scale = new Scale({}, image.limits, height, 0);
  const ramp = Uint8Array.from({ length: BLANK }, (_, level) => level);
  const ticks = scale.ticks(5).map(([value, text]) => svg("text", { class: "after", x: 16, y: scale.place(value) + 4 }, text));
  const label = svg("text", { transform: `translate(66 ${height / 2}) rotate(-90)` }, image.label);
  return svg("g", { transform: `translate(${left} 0)` }, picture(ramp, 1, image.palette, [0, 12], [height, 0]), ticks, label);
}
