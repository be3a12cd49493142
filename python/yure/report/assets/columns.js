// A table's columns: the text of a cell, the order of the rows, and which rows pass a filter.

/** Gives a column its `values`, by which it sorts and with NaN for none, and `text(row)`. */
function readColumn(column) {
  const values = decoded(column.values);
  return { ...column, values, ...COLUMN_KINDS[column.kind](column, values) };
}

const COLUMN_KINDS = {
  text(column, codes) {
    // "ST2" comes before "ST10".
    const collator = new Intl.Collator("en", { numeric: true });
    const ranks = new Map([...column.texts].sort(collator.compare).map((text, rank) => [text, rank]));
    const text = (row) => column.texts[codes[row]];
    return { text, values: Float64Array.from(codes, (_, row) => (text(row) ? ranks.get(text(row)) : NaN)) };
  },

  whole(column, values) {
    return { text: (row) => (Number.isNaN(values[row]) ? "" : roundedTo(values[row], 0)) };
  },

  date(column, values) {
    const allMultiplesOf = (stepMs) => values.every((time) => !(time % stepMs));
    const length = allMultiplesOf(DAY_MS) ? 10 : allMultiplesOf(60e3) ? 16 : allMultiplesOf(1000) ? 19 : 23;
    return { text: (row) => dateText(values[row], length) };
  },

  number(column, values) {
    const [error, low, high] = [column.error, column.low, column.high].map(decoded);
    if (error) return { text: (row) => withError(values[row], error[row]) };
    if (low) return { text: (row) => withInterval(values[row], low[row], high[row]) };
    return { text: (row) => significant(values[row], column.digits) };
  },
};

/** Empty cells come last, whichever way the rows are sorted. */
function sortedRows(rows, values, direction) {
  const isEmpty = (row) => Number.isNaN(values[row]);
  const sorted = rows.filter((row) => !isEmpty(row)).sort((a, b) => direction * (values[a] - values[b]) || 0);
  return sorted.concat(rows.filter(isEmpty));
}

const COMPARISONS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "=": (a, b) => a === b,
};

/** The rows that pass each of a query's terms, which commas divide. */
function filteredRows(rows, columns, query) {
  const terms = query.toLowerCase().split(",").map((term) => term.trim()).filter(Boolean);
  const tests = terms.map((term) => comparison(term, columns) ?? search(term, columns));
  return rows.filter((row) => tests.every((passes) => passes(row)));
}

/** The test for a term such as "mw > 3" or "station = abc", if it starts with a column's heading or name. */
function comparison(term, columns) {
  const [, name, sign, wanted] = term.match(/^(.+?)\s*(<=|>=|<|>|=)\s*(.+)$/) ?? [];
  const column = columns.find((other) => [other.heading, other.name].some((text) => text.toLowerCase() === name));
  if (!column) return undefined;
  const compare = COMPARISONS[sign];
  if (column.kind === "text" || column.kind === "date") {
    const length = column.kind === "date" ? wanted.length : Infinity;
    return (row) => column.text(row) !== "" && compare(column.text(row).toLowerCase().slice(0, length), wanted);
  }
  const number = Number(wanted.replace("−", "-"));
  return (row) => compare(column.values[row], number);
}

/** Measured numbers are not searched: their digits would match by chance. */
function search(term, columns) {
  const searched = columns.filter((column) => column.kind !== "number");
  return (row) => searched.some((column) => column.text(row).toLowerCase().includes(term));
}
