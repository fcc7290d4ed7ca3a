// Starts the two plots.

async function start() {
  const network = await Network.load(JSON.parse(element("data").textContent));
  const viewer = new Viewer(network);
  await viewer.start();
  await startGapMap(network, async (group, station, parameter) => {
    const { series } = viewer.curve;
    const wishes = { group, station, parameter: parameter < 0 ? series.parameter : parameter, depth: series.depth };
    await viewer.show(viewer.matching(Object.entries(wishes)));
    element("series").scrollIntoView();
  });
  document.body.dataset.ready = "";
}

start().catch((error) => {
  element("failure").hidden = false;
  element("failure").textContent = `The plots could not be drawn (${error.message}). They need a browser from 2023 or later.`;
  throw error;
});
