// The two charts of a key, as SVG.

const plot = { width: 400, height: 216, left: 52, right: 390, top: 10, bottom: 194 };

// Returns a linear map onto the pixels from..to, with round tick values.
function scale(values, from, to, { margin = 0, leastStep = 0, ticks: wanted = 5 }) {
  let low = Math.min(...values);
  let high = Math.max(...values);
  const pad = high > low ? (high - low) * margin : leastStep || Math.abs(low) / 10 || 1;
  low -= pad;
  high += pad;
  const rough = Math.max((high - low) / wanted, leastStep);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((m) => unit * m >= rough) ?? 10);
  const ticks = Array.from({ length: wanted + 1 }, (_, i) => (Math.ceil(low / step) + i) * step);
  const map = (x) => Math.round((from + ((x - low) / (high - low)) * (to - from)) * 10) / 10;
  return Object.assign(map, { ticks: ticks.filter((t) => t <= high) });
}

// Long score numbers get fewer ticks, so that their labels do not collide.
const scoreNumberScale = (ns) => scale(ns, plot.left + 6, plot.right - 6, { leastStep: 1, ticks: ns.at(-1) < 1e6 ? 6 : 3 });
const valueScale = (values) => scale(values, plot.bottom, plot.top, { margin: 0.08, ticks: 6 });

const level = (name, y) => svg("line", { class: name, x1: plot.left, x2: plot.right, y1: y, y2: y });

function chart(title, legend, x, y, marks) {
  const labels = distinctFigures(y.ticks);
  // Labels too long for the margin go inside the plot, above their line.
  const inside = labels.some((label) => label.length > 6);
  const place = inside ? { x: plot.left, dy: -3 } : { x: plot.left - 7, dy: 4, "text-anchor": "end" };
  return el("figure", {},
    el("figcaption", {}, el("h3", {}, title), el("p", { class: "note" }, legend)),
    svg("svg", { class: "chart", viewBox: `0 0 ${plot.width} ${plot.height}`, role: "img", "aria-label": title },
      y.ticks.flatMap((t, i) => [level("grid", y(t)), svg("text", { ...place, y: y(t) }, labels[i])]),
      x.ticks.map((t) => svg("text", { x: x(t), y: plot.bottom + 16, "text-anchor": x(t) > plot.right - 24 ? "end" : "middle" }, count(t))),
      marks));
}

const point = (cx, cy, r, hint) => svg("circle", { class: "point", cx, cy, r }, svg("title", {}, hint));

function wealthChart(key) {
  const first = key.wealth[0];
  const last = key.wealth.at(-1);
  const x = scoreNumberScale(key.wealth.map((p) => p.n));
  const y = valueScale([0, key.threshold, ...key.wealth.map((p) => p.log_wealth)]);
  const path = key.wealth.map((p) => `${x(p.n)},${y(p.log_wealth)}`).join(" ");
  const legend = key.state === "shifted" ? "Log-wealth by score number, up to the alarm" : "Log-wealth by score number";
  return chart("Evidence", legend, x, y, [
    svg("polygon", { class: "area", points: `${x(first.n)},${plot.bottom} ${path} ${x(last.n)},${plot.bottom}` }),
    level("threshold", y(key.threshold)),
    svg("text", { class: "alarm", x: plot.left + 4, y: y(key.threshold) + 14 }, `alarm at ${fixed(key.threshold)}`),
    ...(key.onset_n >= first.n ? onsetMarks(x(key.onset_n)) : []),
    svg("polyline", { class: "curve", points: path }),
    point(x(last.n), y(last.log_wealth), 4.5, `score ${count(last.n)}: ${fixed(last.log_wealth)}`),
  ]);
}

function onsetMarks(x) {
  const side = x < plot.left + 50 ? { dx: 5 } : { dx: -5, "text-anchor": "end" };
  return [
    svg("line", { class: "onset", x1: x, x2: x, y1: plot.top, y2: plot.bottom }),
    svg("text", { x, y: (plot.top + plot.bottom) / 2 - 20, ...side }, "onset"),
  ];
}

function scoreChart(key) {
  const lastN = key.state === "learning" ? key.learned : key.n;
  const ns = key.scores.map((_, i) => lastN - key.scores.length + 1 + i);
  const reference = referenceBands(key.reference_quantiles);
  const x = scoreNumberScale(ns);
  const y = valueScale([...key.scores, ...(reference?.bands.flatMap((b) => [b.low, b.high]) ?? [])]);
  const marks = key.scores.map((score, i) => point(x(ns[i]), y(score), 3.6, `score ${count(ns[i])}: ${score}`));
  if (!reference) return chart("Latest scores", "By score number", x, y, marks);
  const bands = reference.bands.map((b) =>
    svg("rect", { class: "band", x: plot.left, width: plot.right - plot.left, y: y(b.high), height: y(b.low) - y(b.high) }));
  const legend = `Against the reference's median and middle ${reference.bands.map((b) => `${b.percent}%`).join(" and ")}`;
  return chart("Latest scores", legend, x, y, [...bands, level("median", y(reference.median)), ...marks]);
}

function referenceBands(quantiles) {
  if (!quantiles.length) return null;
  const near = (p) => quantiles.reduce((best, q) => (Math.abs(q.p - p) < Math.abs(best.p - p) ? q : best));
  const band = (tail) => {
    const low = near(tail);
    const high = near(1 - low.p);
    return { low: low.score, high: high.score, percent: figure((high.p - low.p) * 100) };
  };
  return { median: near(0.5).score, bands: [band(0.22), band(0.02)] };
}

