// The series viewer: choose a station, depth and parameter, and move about in time.

const SHORTEST_VIEW = 12; // slots

/** The ends of a log axis. An interval that reaches zero, or nearly, runs off its lower edge. */
function logRange(points) {
  const bottom = Math.max(Math.min(...points.map(lowest)), Math.min(...points.map(heightOf)) / 10);
  const top = Math.max(...points.map(highest)), room = Math.max((top / bottom) ** 0.04, 1.01);
  return [bottom / room, top * room];
}

/** The step of a log axis whose top is `ratio` times its bottom: decades, then 1, 2 and 5, then Plotly's choice. */
function logTicks(ratio) {
  return ratio > 2000 ? 1 : ratio > 10 ? "D2" : undefined;
}

class Viewer {
  constructor(network) {
    this.network = network;
    this.plot = element("series-plot");
  }

  async start() {
    await this.show(await this.tellingSeries());
    for (const name of ["station", "depth", "parameter"]) {
      element(name).addEventListener("change", () => this.show(this.nearest(name)));
    }
    element("log").addEventListener("change", () => this.draw());
    const moves = { earlier: [-0.5, 1], later: [0.5, 1], "zoom-in": [0, 0.5], "zoom-out": [0, 2], whole: [0, Infinity] };
    for (const [id, move] of Object.entries(moves)) element(id).addEventListener("click", () => this.move(...move));
    this.plot.on("plotly_relayout", (change) => {
      const ends = [0, 1].map((end) => change[`xaxis.range[${end}]`]);
      if (ends[0] && ends[1]) this.draw(ends.map(timeFromPlot));
    });
    this.plot.on("plotly_doubleclick", () => this.draw(this.whole));
  }

  /** A series to open with: among the first, one that has plenty of measurements and some of each other kind. */
  async tellingSeries() {
    const { series } = this.network, { arrays } = await this.network.chunkOf(series[0]);
    const scores = Array.from(arrays.measured, (measured, number) => {
      const imputed = arrays.imputed[number], limited = series[number].rows - measured - imputed;
      return measured ** 3 * (1 + imputed) * Math.sqrt(1 + limited) / series[number].rows;
    });
    return series[scores.reduce((best, score, number) => (score > scores[best] ? number : best), 0)];
  }

  /** The series that agrees with the choice just `changed`, and with as many of the others as it can. */
  nearest(changed) {
    const order = [changed, "station", "parameter", "depth"];
    return this.matching(order.map((name) => [name, Number(element(name).value)]));
  }

  matching(wishes) {
    return wishes.reduce((candidates, [name, number]) => {
      const fewer = candidates.filter((series) => series[name] === number);
      return fewer.length ? fewer : candidates;
    }, this.network.series)[0];
  }

  async show(series) {
    const { network } = this;
    this.wanted = series;
    const atStation = network.series.filter(({ station }) => station === series.station);
    const depthName = (number) => network.depths[number] ?? "None";
    offer(element("station"), network.series.map(({ station }) => station), (number) => network.stations[number], series.station);
    offer(element("depth"), atStation.map(({ depth }) => depth), depthName, series.depth);
    offer(element("parameter"), atStation.map(({ parameter }) => parameter), (number) => network.parameters[number], series.parameter);
    element("depth").parentElement.hidden = network.depths.every((depth) => depth === null);

    const curve = await network.curve(series);
    if (this.wanted !== series) return; // another was chosen meanwhile
    this.curve = curve;
    const margin = curve.group.seconds * 1000 * Math.max(1, series.span / 150);
    this.whole = [slotStart(curve.group, series.first) - margin, slotStart(curve.group, series.first + series.span - 1) + margin];
    const heights = Float64Array.from(curve.points, heightOf).sort();
    const positive = heights[0] > 0;
    element("log").disabled = !positive;
    element("log").checked = positive && heights.at(-1) > 20 * heights[heights.length >> 1];
    await this.draw(this.whole);
    this.describe();
  }

  describe() {
    const { network, curve } = this, { series } = curve;
    const parameter = network.parameters[series.parameter];
    const name = [network.stations[series.station], network.depths[series.depth], parameter].filter(Boolean).join(", ");
    const counts = [[curve.measured, "measured"], [curve.limited, "beyond a limit"], [curve.imputed, "imputed"], [curve.suspect, "flagged suspect"]];
    const title = Object.assign(document.createElement("b"), { textContent: name });
    const figures = counts.filter(([number]) => number).map(([number, kind]) => `${thousands(number)} ${kind}`);
    element("series-caption").replaceChildren(title, `: ${figures.join(", ")}.`);
    const cautions = network.cautions.find(([group, label]) => group === curve.group.name && label === parameter)?.[2];
    element("series-caution").hidden = cautions?.length === 0 || curve.measured === series.rows;
    element("series-caution").textContent = cautions
      ? `Treat this parameter’s estimates with caution. On hidden readings: ${cautions.join("; ")}.`
      : "This parameter’s estimates could not be tested against hidden readings.";
  }

  /** Shift the view by a share of its length, and stretch it by a factor, within the record. */
  move(shift, factor) {
    const [from, until] = this.range, [first, last] = this.whole;
    const length = Math.min(Math.max((until - from) * factor, SHORTEST_VIEW * this.curve.group.seconds * 1000), last - first);
    const start = Math.min(Math.max((from + until - length) / 2 + shift * length, first), last - length);
    return this.draw([start, start + length]);
  }

  draw(range = this.range) {
    this.range = range;
    const { curve, plot } = this, part = visiblePart(curve, range), log = element("log").checked;
    const ends = log ? logRange(part.points) : null;
    element("series-thinning").textContent = part.stride === 1 ? "" :
      `Thinned: of every ${thousands(part.stride)} slots, the highest and lowest values of each kind are drawn.` +
      (curve.stride < part.stride ? " Zoom in for more." : "");
    const narrow = plot.clientWidth < 600, layout = { ...baseLayout(curve.group), height: narrow ? 400 : 420, showlegend: true };
    layout.xaxis.range = range.map(plotTime);
    layout.yaxis = {
      type: log ? "log" : "linear", automargin: true, fixedrange: true, zeroline: false, gridcolor: "#edf0f3",
      tickformat: ",.7~g", minorloglabels: "complete", ticklabelstandoff: 4,
      ...(log ? { range: ends.map(Math.log10), dtick: logTicks(ends[1] / ends[0]) } : { autorange: true }),
      title: { text: narrow ? "" : plain(this.network.parameters[curve.series.parameter]), font: { size: 12 }, standoff: 14 },
    };
    layout.legend = {
      orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal", font: { color: colour("ink") },
      itemsizing: "constant", itemdoubleclick: false,
    };
    plot.style.height = `${layout.height}px`;
    return Plotly.react(plot, seriesTraces(curve, part, log ? ends[0] : -Infinity, plot.clientWidth), layout, { ...PLOT_CONFIG, doubleClick: false });
  }
}
