// The map of gaps, by station and time.

const STATIONS_A_PAGE = 100;
const LONGEST_TICK = 18;

/** Draw the map, and call `onPick(group, station, parameter)` when a cell is chosen; -1 is all parameters. */
async function startGapMap(network, onPick) {
  const grid = await unpack(network.gaps), { columns } = network.gaps;
  const plot = element("gap-plot");
  const [groupSelect, parameterSelect, pageSelect] = ["group", "parameter", "page"].map((name) => element(`gap-${name}`));
  const stationOf = (line) => network.stations[grid.station[line]];
  const parameterName = (number) => (number < 0 ? "All parameters" : network.parameters[number]);
  let shown;

  function chooseLines() {
    let lines = [...grid.group.keys()];
    const group = offer(groupSelect, [...grid.group], (number) => network.groups[number].name);
    lines = lines.filter((line) => grid.group[line] === group);
    const wanted = Number(parameterSelect.value || -1);
    const parameter = offer(parameterSelect, lines.map((line) => grid.parameter[line]), parameterName, wanted);
    lines = lines.filter((line) => grid.parameter[line] === parameter).sort((a, b) => byName(stationOf(a), stationOf(b)));
    const size = Math.ceil(lines.length / Math.ceil(lines.length / STATIONS_A_PAGE));
    const onPage = (page) => lines.slice(page * size, (page + 1) * size);
    const pages = lines.map((_, place) => Math.floor(place / size));
    const page = offer(pageSelect, pages, (number) => `${stationOf(onPage(number)[0])} to ${stationOf(onPage(number).at(-1))}`);
    for (const select of [groupSelect, pageSelect]) select.parentElement.hidden = select.length < 2;
    return onPage(page);
  }

  function draw() {
    shown = chooseLines();
    const group = network.groups[groupSelect.value], used = Math.ceil(group.span / group.stride);
    const edges = Array.from({ length: used + 1 }, (_, column) => Math.min(column * group.stride, group.span));
    const periods = edges.slice(1).map((end, column) => {
      const ends = new Set([edges[column], end - 1].map((slot) => timeText(group, slotStart(group, slot))));
      return [...ends].join(" to ");
    });
    const z = shown.map((line) =>
      Array.from(grid.percent.subarray(line * columns, line * columns + used), (share) => (share < 0 ? null : share)));
    const words = (share) => (share === 0 ? "No gap" : share === 100 ? "No reading" : `About ${share}% of slots have no reading`);
    const heatmap = {
      type: "heatmap", z, zmin: 0, zmax: 100, ygap: 2, showscale: false, hoverongaps: false, hoverinfo: "text",
      x: edges.map((slot) => plotTime(slotStart(group, slot))),
      text: z.map((shares, row) => shares.map((share, column) => `${plain(stationOf(shown[row]))}<br>${periods[column]}<br>${words(share)}`)),
      colorscale: [[0, colour("no-gap")], [0.05, colour("few-gaps")], [0.5, colour("some-gap")], [1, colour("all-gap")]],
    };
    const tick = (name) => plain(name.length > LONGEST_TICK ? `${name.slice(0, LONGEST_TICK - 1)}…` : name);
    const height = 56 + shown.length * Math.max(12, Math.min(26, 360 / shown.length));
    const yaxis = {
      range: [shown.length - 0.5, -0.5], tickvals: [...shown.keys()], ticktext: shown.map((line) => tick(stationOf(line))),
      automargin: true, fixedrange: true, showgrid: false, zeroline: false, ticks: "", tickfont: { size: shown.length > 25 ? 10 : 11 }, ticklabelstandoff: 4,
    };
    element("gap-caption").textContent = group.stride > 1 ? `Each cell spans ${thousands(group.stride)} slots.` : "Each cell is one slot.";
    plot.style.height = `${height}px`;
    const layout = { ...baseLayout(group), yaxis, height };
    layout.xaxis.side = "top"; // in sight of the controls, however tall the map is
    return Plotly.react(plot, [heatmap], layout, PLOT_CONFIG);
  }

  await draw();
  for (const select of [groupSelect, parameterSelect, pageSelect]) select.addEventListener("change", draw);
  plot.on("plotly_click", ({ points: [{ y }] }) => onPick(grid.group[shown[y]], grid.station[shown[y]], grid.parameter[shown[y]]));
}
