// Numbers as text, with no more digits than they deserve.

// Outside these sizes, a power of ten is easier to read than the zeros.
const SMALLEST_PLAIN = 1e-5;
const LARGEST_PLAIN = 1e7;
// An error below this share of its value is that of floating point, and sets no number of digits.
const SMALLEST_RELATIVE_ERROR = 1e-10;
// The ends of an interval that spans a larger factor share no decimal place.
const WIDEST_FACTOR = 1e4;

/** The power of ten of the leading digit. */
function decade(value) {
  return Number(value.toExponential(12).split("e")[1]);
}

function powerOfTen(exponent) {
  const raised = [...String(exponent)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻");
  return `10${raised.join("")}`;
}

/** The value, rounded to the digit that is worth 10 to the power of `place`. */
function roundedTo(value, place) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "?" : value > 0 ? "∞" : "−∞";
  const text = place > 0 ? String(Math.round(value / 10 ** place) * 10 ** place) : value.toFixed(Math.min(-place, 20));
  return text.replace("-", Number(text) === 0 ? "" : "−");
}

/** The power of ten to write behind numbers of this size, or 0 for none. */
function sharedExponent(size) {
  const isPlain = size === 0 || !Number.isFinite(size) || (size >= SMALLEST_PLAIN && size < LARGEST_PLAIN);
  return isPlain ? 0 : decade(size);
}

function withPower(text, exponent) {
  return exponent ? `${text}\u00a0×\u00a0${powerOfTen(exponent)}` : text;
}

/** So many significant digits, but all those before the point. An exact value gets no trailing zeros. */
function significant(value, digits = 3) {
  if (Number.isNaN(value)) return "";
  if (value === 0 || !Number.isFinite(value)) return roundedTo(value, 0);
  const exponent = sharedExponent(Math.abs(value));
  const scaled = value / 10 ** exponent;
  const text = roundedTo(scaled, Math.min(decade(scaled) + 1 - digits, 0));
  const isExact = Number(value.toPrecision(digits)) === Number(value.toPrecision(12));
  return withPower(isExact && text.includes(".") ? text.replace(/\.?0+$/, "") : text, exponent);
}

/** The place of an error's last digit. It keeps two digits if it starts with 1 or 2, and otherwise one. */
function lastPlace(error) {
  const first = decade(error);
  return first - (Number((error / 10 ** first).toFixed(9)) < 3 ? 1 : 0);
}

/** "3.14 ± 0.05" */
function withError(value, error) {
  if (Number.isNaN(value) || Number.isNaN(error)) return significant(value);
  const setsDigits = error > SMALLEST_RELATIVE_ERROR * Math.abs(value) && error < Infinity;
  if (!setsDigits) return `${significant(value)} ± ${significant(error)}`;
  const exponent = sharedExponent(Math.max(Math.abs(value), error));
  const place = lastPlace(error) - exponent;
  const text = [value, error].map((number) => roundedTo(number / 10 ** exponent, place)).join(" ± ");
  return withPower(exponent ? `(${text})` : text, exponent);
}

/** "4.1 (3.2 – 5.3)", or "> 3.2" where only a bound is known. */
function withInterval(value, low, high) {
  if (Number.isNaN(value)) return bounds(low, high);
  if (Number.isNaN(low) && Number.isNaN(high)) return significant(value);
  if (low > 0 && high < Infinity && high > WIDEST_FACTOR * low) return `${significant(value, 2)} (${significant(low, 2)} – ${significant(high, 2)})`;
  const setsDigits = (margin) => margin > SMALLEST_RELATIVE_ERROR * Math.abs(value) && margin < Infinity;
  const margins = [value - low, high - value].map(Math.abs).filter(setsDigits);
  const exponent = sharedExponent(Math.abs(value));
  const place = margins.length ? lastPlace(Math.min(...margins)) : decade(value || 1) - 2;
  // An interval of factors, such as 0.03 to 40, would lose its lower end to rounding.
  const placeOf = (number) => (low > 0 && number < Infinity && number > 0 ? Math.min(place, decade(number) - 1) : place);
  const [middle, from, to] = [value, low, high].map((number) => roundedTo(number / 10 ** exponent, placeOf(number) - exponent));
  return withPower(`${middle} (${from} – ${to})`, exponent);
}

function bounds(low, high) {
  if (Number.isFinite(low) && Number.isFinite(high)) return `(${significant(low)} – ${significant(high)})`;
  if (Number.isFinite(low)) return `> ${significant(low)}`;
  return Number.isFinite(high) ? `< ${significant(high)}` : "";
}

/** UTC, cut to a length: 10 for the day, 16 for the minute, 19 for the second and 23 for the millisecond. */
function dateText(timeMs, length) {
  return Number.isFinite(timeMs) ? new Date(Math.round(timeMs)).toISOString().slice(0, length).replace("T", " ") : "";
}
