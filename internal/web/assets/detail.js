// The view of one key: a section for each partition that has a detector for it.

const origins = { key: "set for this key", prefix: "set by prefix", default: "the default", file: "from a file", learned: "learned" };

// settings is absent in a report.
function detectorView(key, settings) {
  return el("article", { class: `detector ${key.state}` },
    el("header", {},
      el("h2", { class: "key" }, visible(key.key)), badge(key.state), key.weak && badge("weak", "too weak"),
      el("p", {}, story(key, settings))),
    el("dl", { class: "facts" }, facts(key, settings).map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value)))),
    key.scores.length > 0 && el("div", { class: "charts" }, key.wealth.length > 0 && wealthChart(key), scoreChart(key)));
}

function story(key, settings) {
  if (key.state === "shifted") {
    return `${kindOf(key.kind).story} from about score ${count(key.onset_n)}. The alarm came at score ${count(key.alarm_n)}.`;
  }
  if (key.state === "learning") {
    const target = settings ? ` of ${count(settings.reference_size)}` : "";
    return `Learning its reference, with ${count(key.learned ?? 0)}${target} scores so far. It cannot alarm until that is complete.`;
  }
  if (key.weak) {
    const reach = key.smallest_shift ? `a shift under ${smallestShift(key)}` : "any shift";
    return `Its reference is too small, or its scores follow each other too closely, to detect ${reach}. Give it a longer reference.`;
  }
  return key.n ? "No shift found since it was armed." : "Armed, and waiting for its next score.";
}

function facts(key, settings) {
  const source = settings ? ["Partition", `${key.topic} / ${key.partition}`] : ["File", key.topic];
  const lastSeen = settings && key.last_seen ? [["Last score", localTime(key.last_seen)]] : [];
  if (!key.reference) return [source, ...lastSeen];
  return [
    [key.state === "shifted" ? "Log-wealth at alarm" : "Log-wealth", fixed(key.log_wealth)],
    ["Scores watched", count(key.n)],
    ["Reference", `${count(key.reference.size)}, ${origins[key.reference.origin]}`],
    ["Smallest shift", smallestShift(key)],
    source,
    ...lastSeen,
  ];
}

