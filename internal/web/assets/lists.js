// The fleet's tiles and lists. Each function returns nodes and keeps no state.

const totalKeys = (counts) => counts.learning + counts.watching + counts.shifted;

// The filters behind the tiles, in the terms of the API's key list.
const tileFilters = {
  all: { label: "Keys", filter: {} },
  watching: { label: "Watching", filter: { state: "watching" } },
  shifted: { label: "Shifted", filter: { state: "shifted" }, warns: true },
  learning: { label: "Learning", filter: { state: "learning" } },
  weak: { label: "Too weak", filter: { weak: true }, warns: true },
};

function tiles(counts) {
  return Object.entries(tileFilters).map(([name, { label, warns }]) => {
    const n = counts[name] ?? totalKeys(counts);
    return el("button", { type: "button", class: `tile ${name}${warns && n ? " raised" : ""}`, "data-tile": name, title: "List these keys" },
      el("span", { class: name === "all" ? "" : "dot" }, label), el("strong", {}, count(n)));
  });
}

const keyLabel = (key) => el("span", { class: "key", title: visible(key) }, visible(key));
const numberCell = (text) => el("span", { class: "number" }, text);

const row = (key, selected, classes, ...cells) =>
  el("a", { class: classes, href: `#${new URLSearchParams({ key })}`, "aria-current": key === selected }, ...cells);

// Lists keys, of which there are total in all, each with the cells that cellsOf gives.
function keyRows(keys, total, selected, cellsOf, whenNone) {
  if (!keys.length) return [empty(whenNone)];
  const rows = keys.map((key) => row(key.key, selected, "row", keyLabel(key.key), ...cellsOf(key)));
  return total > keys.length ? [...rows, empty(`and ${count(total - keys.length)} more`)] : rows;
}

const smallestShift = (key) => (key.smallest_shift ? `${figure(key.smallest_shift, 2)} sd` : "none");

const shiftedCells = (key) => [badge("shifted", kindOf(key.kind).label), numberCell(count(key.n - key.alarm_n))];
const nearestCells = (key) => [gauge(key), numberCell(fixed(key.log_wealth))];
const weakCells = (key) => [el("span", { class: "note" }, `reference of ${count(key.reference.size)}`), numberCell(smallestShift(key))];
const resultCells = (key) => [badge(key.state), numberCell(key.state === "learning" ? "" : fixed(key.log_wealth))];

// The gauge is half full at the starting wealth and full at the alarm.
function gauge(key) {
  const share = Math.min(Math.max((1 + key.log_wealth / key.threshold) / 2, 0.03), 1);
  const bar = el("span");
  bar.style.width = `${Math.round(share * 100)}%`;
  return el("span", { class: `gauge ${share > 0.75 ? "weak" : "watching"}`, title: `alarm at ${fixed(key.threshold)}` }, bar);
}

function eventRows(events) {
  if (!events.length) return [empty("No events.")];
  return events.map((event) => {
    const [before, after] = distinctFigures([event.before, event.after]);
    const shift = event.type === "shift";
    // A record without a timestamp has the time zero.
    const when = Date.parse(event.time) > 0 ? localTime(event.time) : `offset ${count(event.offset)}`;
    return row(event.key, null, "row event",
      badge(event.type), keyLabel(event.key),
      el("span", {}, shift ? kindOf(event.kind).label : "back to normal"),
      el("span", { class: "change", title: "Typical score in the reference, and since the change" }, `${before} → ${after}`),
      el("span", { class: "number note", title: `Score ${count(event.n)}, at offset ${event.offset} of ${event.topic}` }, when));
  });
}

