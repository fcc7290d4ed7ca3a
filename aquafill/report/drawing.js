// What the two plots share.

const element = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const thousands = (number) => number.toLocaleString("en");
const byName = new Intl.Collator("en", { numeric: true }).compare;
const TOUCH = matchMedia("(pointer: coarse)").matches;
const PLOT_CONFIG = { responsive: true, displayModeBar: false, showTips: false, doubleClick: "autosize" };

/** Plotly reads tags in its labels, so names from files go through this. */
function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** A time, as finely as the group's slots need. */
function timeText(group, time) {
  const length = group.months ? 7 : group.seconds % 86400 === 0 ? 10 : group.seconds % 60 === 0 ? 16 : 19;
  return new Date(time).toISOString().slice(0, length).replace("T", " ");
}

/** Plotly takes a number for the browser's local time, and text for what it says. */
const plotTime = (time) => new Date(time).toISOString().slice(0, -1);
const timeFromPlot = (text) => Date.parse(`${text.replace(" ", "T")}${"0000-01-01T00:00:00".slice(text.length)}Z`);

/** Offer the distinct `numbers` by their names, and keep `wanted` chosen if it is among them. Returns the choice. */
function offer(select, numbers, nameOf, wanted = Number(select.value)) {
  const options = [...new Set(numbers)].map((number) => new Option(nameOf(number), number));
  select.replaceChildren(...options.sort((a, b) => (b.value < 0) - (a.value < 0) || byName(a.text, b.text)));
  if (numbers.includes(wanted)) select.value = wanted;
  return Number(select.value);
}

function baseLayout(group) {
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    margin: { l: 8, r: 8, t: 4, b: 8 },
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: colour("muted"), font: { color: colour("ink") }, align: "left" },
    dragmode: TOUCH ? false : "zoom", // a finger must be able to scroll past the plot
    xaxis: {
      type: "date", automargin: true, showgrid: false, ticks: "outside", tickcolor: colour("rule"), tickangle: 0,
      title: { text: group.seconds < 86400 ? `Time (${plain(group.clock)})` : "", font: { size: 12 } },
    },
  };
}
