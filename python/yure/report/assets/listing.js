// A table that sorts and filters. Only one page of its rows is in the document, so its length does not matter.

const PAGE_ROWS = 25;
// A table of up to so many rows is shown whole.
const MOST_UNPAGED = 40;
// So few rows are seen at a glance, and get no filter.
const MOST_UNFILTERED = 5;
// A text of more letters may be broken into lines.
const LONGEST_UNBROKEN = 24;

class Listing {
  constructor(view) {
    this.view = view;
    this.columns = view.columns.map(readColumn);
    this.greyed = decoded(view.greyed);
    this.all = Array.from({ length: view.count }, (_, row) => row);
    this.pageRows = view.count <= MOST_UNPAGED ? MOST_UNPAGED : PAGE_ROWS;
    this.sorting = { column: undefined, direction: 1 };
    this.showsAllColumns = false;

    this.filter = html("input", { type: "search", placeholder: this.hint(), "aria-label": "Filter", input: () => this.select() });
    this.status = html("output");
    this.previous = button("Previous", () => this.turnTo(this.first - this.pageRows));
    this.next = button("Next", () => this.turnTo(this.first + this.pageRows));
    this.widen = button("", () => this.toggleColumns());
    this.headings = this.columns.map((column) => this.heading(column));
    this.body = html("tbody");
    this.table = html("table", {}, html("thead", {}, html("tr", {}, this.headings)), this.body);
    this.box = html("div", { class: "scroll" }, this.table);

    const filtering = view.count > MOST_UNFILTERED && [this.filter, this.status];
    const paging = view.count > this.pageRows && [this.previous, this.next];
    this.element = framed(view, "listing", html("div", { class: "controls" }, filtering, paging, this.widen), this.box);
    this.select();
    this.element.addEventListener("fit", () => this.fit());
  }

  hint() {
    const column = this.columns.find(({ kind, values }) => kind === "number" && values.some(Number.isFinite));
    if (!column) return "Filter by any text";
    const example = Number(column.values.find(Number.isFinite).toPrecision(2));
    return `Filter by any text, or as in: ${column.heading} > ${example}`;
  }

  heading(column) {
    const units = column.units && html("small", {}, column.units);
    const title = [column.name, ...(column.companions ?? [])].join(", ");
    const sort = html("button", { type: "button", title, click: () => this.sortBy(column) }, column.heading, units);
    return html("th", { scope: "col", class: column.kind }, sort);
  }

  sortBy(column) {
    const direction = this.sorting.column === column ? -this.sorting.direction : 1;
    this.sorting = { column, direction };
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[this.columns.indexOf(column)].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    this.select();
  }

  select() {
    const { column, direction } = this.sorting;
    const rows = filteredRows(this.all, this.columns, this.filter.value);
    this.rows = column ? sortedRows(rows, column.values, direction) : rows;
    this.turnTo(0);
  }

  turnTo(first) {
    const shown = this.rows.slice(first, first + this.pageRows);
    this.first = first;
    this.body.replaceChildren(...shown.map((row) => this.row(row)));
    this.previous.disabled = first === 0;
    this.next.disabled = first + shown.length >= this.rows.length;

    const [from, to, passed, count] = [first + 1, first + shown.length, this.rows.length, this.all.length].map((n) => n.toLocaleString("en"));
    const total = passed === count ? `${count} rows` : `${passed} of ${count} rows`;
    this.status.textContent = shown.length < this.rows.length ? `${total}: ${from} to ${to}` : total;
    this.fit();
  }

  row(row) {
    const link = this.view.links?.[row];
    const cells = this.columns.map((column, i) => {
      const text = column.text(row);
      const kind = column.kind === "text" && text.length > LONGEST_UNBROKEN ? "text long" : column.kind;
      return html("td", { class: kind }, i === 0 && hasRecord(link) ? linked(link, text || link) : text);
    });
    const classes = [this.greyed?.[row] && "left-out", hasRecord(link) && "leads"].filter(Boolean);
    return html("tr", { class: classes.join(" "), click: (event) => this.follow(event, link) }, cells);
  }

  follow(event, link) {
    if (!hasRecord(link)) return;
    stepThrough(this.rows.map((row) => this.view.links[row]));
    const isSelecting = !getSelection().isCollapsed;
    if (!event.target.closest("a") && !isSelecting) location.hash = recordAddress(link);
  }

  toggleColumns() {
    this.showsAllColumns = !this.showsAllColumns;
    this.fit();
  }

  /** Folds away the last columns of numbers until the table fits. Texts stay, as they hold flags and reasons. */
  fit() {
    const setHidden = (i, hidden) => [...this.table.rows].forEach((row) => (row.cells[i].hidden = hidden));
    const foldable = [...this.columns.keys()].filter((i) => {
      const column = this.columns[i];
      return i > 0 && column.kind !== "text" && column !== this.sorting.column;
    });
    this.columns.forEach((_, i) => setHidden(i, false));
    let folded = 0;
    while (!this.showsAllColumns && foldable.length && this.box.scrollWidth > this.box.clientWidth) {
      setHidden(foldable.pop(), true);
      folded += 1;
    }
    this.widen.hidden = !folded && !this.showsAllColumns;
    this.widen.textContent = folded ? `${folded} more ${folded > 1 ? "columns" : "column"}` : "Fewer columns";
  }
}

/** A table's width is known only once it is in sight. */
function fitListings() {
  for (const listing of document.querySelectorAll(".listing")) listing.dispatchEvent(new Event("fit"));
}

function drawListing(view) {
  if (!view.count) return framed(view, "listing", html("p", {}, "There are no rows."));
  return new Listing(view).element;
}
