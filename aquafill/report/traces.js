// Turns a series' points into Plotly traces. Each kind of value has its own shape as well as its own colour.

const MOST_DRAWN = 2500;

const isLimited = (point) => point.origin === BELOW || point.origin === ABOVE;
/** Where a point's marker goes: at the limit where one was reported. */
const heightOf = (point) => point.limit ?? point.value;
const lowest = (point) => Math.min(point.lower, heightOf(point));
const highest = (point) => Math.max(point.upper, heightOf(point));

/** Of each kind of point in each stretch of `stride` slots, those that reach lowest and highest, as in curves.py. */
function thin(points, first, stride) {
  const kept = new Map();
  for (const point of points) {
    const key = Math.floor((point.slot - first) / stride) * FAILED + point.origin + point.suspect;
    const [low, high] = kept.get(key) ?? [point, point];
    kept.set(key, [lowest(point) < lowest(low) ? point : low, highest(point) > highest(high) ? point : high]);
  }
  return [...new Set([...kept.values()].flat())].sort((a, b) => a.slot - b.slot);
}

/** The points between two times, thinned further if they are too many to draw. */
function visiblePart(curve, [from, until]) {
  const start = Math.max(curve.points.findLastIndex(({ time }) => time <= from), 0);
  const end = curve.points.findIndex(({ time }) => time >= until);
  const points = curve.points.slice(start, end < 0 ? undefined : end + 1);
  if (points.length <= MOST_DRAWN) return { points, stride: curve.stride };
  const stride = curve.stride * Math.ceil((3 * (points.at(-1).slot - points[0].slot)) / curve.stride / MOST_DRAWN);
  return { points: thin(points, curve.series.first, stride), stride };
}

function hoverText(point, group) {
  const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 7 });
  const estimate = `${number(point.value)}<br>90% interval ${number(point.lower)} to ${number(point.upper)}`;
  const limit = point.limit === undefined ? "a limit that was not stated" : `the limit of ${number(point.limit)}`;
  const lines = [timeText(group, point.time)];
  if (point.origin === MEASURED) lines.push(`<b>Measured</b> ${number(point.value)}`);
  else if (point.origin === IMPUTED) lines.push(`<b>Estimate</b> ${estimate}`);
  else lines.push(`<b>${point.origin === BELOW ? "Below" : "Above"}</b> ${limit}`, `Estimate ${estimate}`);
  if (point.suspect) lines.push("Flagged suspect");
  if (point.failed) lines.push("The reading is in quarantine");
  return lines.join("<br>");
}

/** The outline of these points' intervals. Each is as wide as its slot, or its stretch, and neighbours join. */
function bandOutline(curve, points, stride, floor) {
  const { group, series } = curve, stretches = [];
  for (const { slot, lower, upper } of points) {
    const start = slot - ((slot - series.first) % stride), last = stretches.at(-1);
    if (last?.start === start) Object.assign(last, { lower: Math.min(last.lower, lower), upper: Math.max(last.upper, upper) });
    else stretches.push({ start, end: Math.min(start + stride, series.first + series.span), lower, upper });
  }
  const edge = (slot) => plotTime(slotStart(group, slot) - group.seconds * 500);
  const corners = [];
  let underside = [];
  stretches.forEach(({ start, end, lower, upper }, place) => {
    corners.push([edge(start), upper], [edge(end), upper]);
    underside.push([edge(start), lower], [edge(end), lower]);
    if (stretches[place + 1]?.start === end) return;
    corners.push(...underside.reverse(), [null, null]);
    underside = [];
  });
  return { x: corners.map(([x]) => x), y: corners.map(([, y]) => (y === null ? null : Math.max(y, floor))) };
}

/** A line through those neighbouring points for which `joins(before, after)` holds. */
function lineThrough(points, joins) {
  const path = [];
  points.slice(1).forEach((point, place) => {
    if (!joins(points[place], point)) return;
    if (path.at(-1) !== points[place]) path.push(null, points[place]);
    path.push(point);
  });
  return { x: path.map((point) => point && plotTime(point.time)), y: path.map((point) => point && heightOf(point)) };
}

/** The traces of a curve's visible part. `floor` is where bands end that reach below a log axis. */
function seriesTraces(curve, { points, stride }, floor, width) {
  const size = Math.max(2.5, Math.min(7, 2 + (1.2 * width) / points.length));
  const having = (origin) => points.filter((point) => point.origin === origin);
  const band = (name, members, fillcolor, legendrank) => ({
    name, legendrank, ...bandOutline(curve, members, stride, floor),
    mode: "lines", fill: "toself", fillcolor, line: { width: 0 }, hoverinfo: "skip",
  });
  const unbroken = (before, after) => after.slot - before.slot < 2 * stride; // no line crosses slots that have no rows
  const line = (style, joins) => ({ ...lineThrough(points, (...pair) => unbroken(...pair) && joins(...pair)), mode: "lines", line: style, hoverinfo: "skip", showlegend: false });
  const markers = (name, members, marker, legendrank) => ({
    name, legendrank, mode: "markers", marker, hoverinfo: "text",
    x: members.map(({ time }) => plotTime(time)), y: members.map(heightOf),
    text: members.map((point) => hoverText(point, curve.group)),
  });
  const eitherImputed = (...pair) => pair.some(({ origin }) => origin === IMPUTED);
  const [measured, limit, imputed, suspect] = ["measured", "limit", "imputed", "suspect"].map(colour);
  const sound = having(MEASURED).filter((point) => !point.suspect);
  return [
    band("90% interval", having(IMPUTED), `${imputed}4d`, 3),
    band("90% interval beyond a limit", points.filter(isLimited), `${limit}44`, 6),
    line({ color: `${measured}55`, width: 1 }, (...pair) => !eitherImputed(...pair)),
    line({ color: `${imputed}aa`, width: 1, dash: "dot" }, eitherImputed),
    markers("Measured", sound, { symbol: "circle", size, color: measured }, 1),
    markers("Below the limit", having(BELOW), { symbol: "triangle-down", size: size + 3, color: limit }, 4),
    markers("Above the limit", having(ABOVE), { symbol: "triangle-up", size: size + 3, color: limit }, 5),
    markers("Estimate", having(IMPUTED), { symbol: "diamond", size: size * 1.15, color: "#fff", line: { color: imputed, width: size / 5 } }, 2),
    markers("Flagged suspect", points.filter((point) => point.suspect), { symbol: "x-thin", size: Math.max(size + 1, 6), line: { color: suspect, width: 1.6 } }, 7),
  ].filter((trace) => trace.x.length);
}
