// Draws the page's views, and shows the overview or a record as the address says.

const DRAWERS = { section: drawSection, plot: drawPlot, movie: drawMovie, listing: drawListing };

/** A view that fails says so, and the others are still drawn. */
function drawView(view) {
  try {
    return DRAWERS[view.kind](view);
  } catch (error) {
    console.error(error);
    return framed(view, "failed", html("p", { class: "note" }, `This could not be drawn: ${error}`));
  }
}

function drawViews(views) {
  return html("div", { class: "views" }, views.map(drawView));
}

const overview = document.getElementById("overview");
const opened = document.getElementById("record");
let overviewScroll = 0;

async function showRecord(name) {
  const body = await recordBody(name);
  if (addressedRecord() !== name) return; // the reader went on while a side file was loading
  if (!overview.hidden) overviewScroll = scrollY;
  opened.replaceChildren(html("div", {}, recordSteps(name), html("h2", {}, name), body));
  overview.hidden = true;
  opened.hidden = false;
  fitListings();
  scrollTo(0, 0);
}

/** Comes back to where the reader left. A link of the contents then goes on to its section. */
function showOverview() {
  if (!overview.hidden) return;
  overview.hidden = false;
  opened.hidden = true;
  opened.replaceChildren();
  fitListings();
  scrollTo(0, overviewScroll);
}

function followAddress() {
  const name = addressedRecord();
  showTip(undefined, "");
  if (name === null) showOverview();
  else showRecord(name);
}

function stepByKey(event) {
  const rel = { ArrowLeft: "prev", ArrowRight: "next" }[event.key];
  const isPlain = !(event.altKey || event.ctrlKey || event.metaKey || event.shiftKey);
  if (rel && isPlain && !event.target.closest("input")) opened.querySelector(`a[rel=${rel}][href]`)?.click();
}

function listContents(nav) {
  nav.append(html("a", { href: "#summary" }, "Summary"));
  overview.querySelectorAll("h2").forEach((heading, i) => {
    heading.id = `section-${i + 1}`;
    nav.append(html("a", { href: `#${heading.id}` }, heading.textContent));
  });
  nav.addEventListener("click", (event) => event.target.closest("a") && showOverview());
}

readIndex();
listContents(document.querySelector("nav"));
for (const template of document.querySelectorAll("template.views")) {
  template.replaceWith(drawViews(readTemplate(template)));
}
fitListings();
addEventListener("resize", fitListings);
addEventListener("hashchange", followAddress);
addEventListener("keydown", stepByKey);
followAddress();
