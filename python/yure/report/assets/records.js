// Records: what opens in place of the overview when a link is followed. Each has an address, so Back works.

/** By name: the `template` that holds the record, or the `part` of the side files that does. */
const records = new Map();
/** The side files that have been loaded, by their checksums. */
const arrived = new Map();
/** The names that "Previous" and "Next" step through. */
let sequence = [];

function readIndex() {
  const index = document.querySelector("template.index");
  if (!index) return;
  const { inside, parts } = readTemplate(index);
  const templates = document.querySelectorAll("template.record");
  inside.forEach((name, i) => records.set(name, { template: templates[i] }));
  for (const part of parts) {
    part.names.forEach((name, i) => records.set(name, { part, i }));
  }
}

function hasRecord(name) {
  return records.has(name);
}

function recordAddress(name) {
  return `#${new URLSearchParams({ record: name })}`;
}

function addressedRecord() {
  return new URLSearchParams(location.hash.slice(1)).get("record");
}

/** The text as a link, if there is a record of this name. */
function linked(name, text) {
  return hasRecord(name) ? html("a", { href: recordAddress(name) }, text) : text;
}

function stepThrough(names) {
  sequence = [...new Set(names)].filter(hasRecord);
}

/** Side files call this. They are scripts because a page on a disk may not fetch files. */
function recordsArrived(checksum, contents) {
  arrived.set(checksum, contents);
}

/** The record, or nothing if its side file is missing or belongs to another report. */
async function loadRecord(name) {
  const { template, part, i } = records.get(name);
  if (template) return readTemplate(template);
  if (!arrived.has(part.checksum)) {
    await new Promise((done) => document.head.append(html("script", { src: part.file, load: done, error: done })));
  }
  return arrived.get(part.checksum)?.[i];
}

async function recordBody(name) {
  const note = (text) => html("p", { class: "note" }, text);
  if (!hasRecord(name)) return note("This report has no record of that name.");
  const record = await loadRecord(name);
  if (record) return [record.about && html("p", { class: "caption" }, record.about), drawViews(record.views)];
  return note(
    `These records are in ${records.get(name).part.file}, which is missing or belongs to another report. ` +
      'Keep the folder "figures" beside this page, or draw both again with "yure report FOLDER".',
  );
}

function recordSteps(name) {
  if (!sequence.includes(name)) sequence = [...records.keys()];
  const place = sequence.indexOf(name);
  const step = (text, rel, other) => html("a", { rel, href: hasRecord(other) && recordAddress(other), title: other }, text);
  const steps = place >= 0 && [
    step("← Previous", "prev", sequence[place - 1]),
    html("output", {}, `${place + 1} of ${sequence.length}`),
    step("Next →", "next", sequence[place + 1]),
  ];
  return html("div", { class: "controls" }, html("a", { class: "back", href: "#" }, "Back to the report"), steps);
}
