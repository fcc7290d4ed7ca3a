// Reads what packing.py, curves.py and plots.py wrote.
"use strict";

const MEASURED = 0, BELOW = 1, ABOVE = 2, IMPUTED = 3;
const SUSPECT = 4, FAILED = 8, HAS_LIMIT = 16;

/** The named arrays of integers in a packed record. */
async function unpack(packed) {
  const text = atob(packed.data);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const arrays = {};
  let at = 0;
  for (const [name, [length, width]] of Object.entries(packed.arrays)) {
    const numbers = new Float64Array(length);
    for (let plane = 0, weight = 1; plane < width; plane++, weight *= 256) {
      for (let i = 0; i < length; i++) numbers[i] += bytes[at++] * weight;
    }
    arrays[name] = numbers.map((folded) => (folded % 2 ? -(folded + 1) / 2 : folded / 2));
  }
  return arrays;
}

/** When a group's slot begins, as milliseconds on the group's own clock. */
function slotStart(group, slot) {
  if (!group.months) return group.origin + slot * group.seconds * 1000;
  const date = new Date(group.origin);
  return date.setUTCMonth(date.getUTCMonth() + slot * group.months);
}

/** The release's series, and their points, which are unpacked when they are first asked for. */
class Network {
  static async load(data) {
    const network = Object.assign(new Network(), data);
    const columns = await unpack(data.series);
    network.series = Array.from(columns.rows, (_, number) => ({
      number,
      ...Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, column[number]])),
    }));
    return network;
  }

  /** The arrays of the chunk that holds a series. The last one is remembered. */
  async chunkOf(series) {
    const chunk = this.chunks.findLast(({ firstSeries }) => firstSeries <= series.number);
    if (this.open?.chunk !== chunk) this.open = { chunk, arrays: unpack(chunk) };
    return { arrays: await this.open.arrays, own: series.number - chunk.firstSeries };
  }

  /** A series' counts by kind, its stride (above 1 if it was thinned), and its points. */
  async curve(series) {
    const { arrays, own } = await this.chunkOf(series);
    const decimal = (name, i) => Number(`${arrays[`${name}.digits`][i]}e${arrays[`${name}.power`][i]}`);
    const group = this.groups[series.group];
    const start = arrays.points.subarray(0, own).reduce((sum, points) => sum + points, 0);
    const points = [];
    let measurements = 0, estimates = 0, limits = 0, slot = series.first;
    for (let i = 0; i < start + arrays.points[own]; i++) {
      const kind = arrays.kind[i], origin = kind % SUSPECT;
      if (i >= start) {
        slot += arrays.step[i];
        const point = { origin, slot, time: slotStart(group, slot), suspect: kind & SUSPECT, failed: kind & FAILED };
        if (origin === MEASURED) point.value = point.lower = point.upper = decimal("measurement", measurements);
        else for (const name of ["value", "lower", "upper"]) point[name] = decimal(name, estimates);
        if (kind & HAS_LIMIT) point.limit = decimal("limit", limits);
        points.push(point);
      }
      if (origin === MEASURED) measurements++;
      else estimates++;
      if (kind & HAS_LIMIT) limits++;
    }
    const [stride, measured, imputed, suspect] = ["stride", "measured", "imputed", "suspect"].map((name) => arrays[name][own]);
    return { series, group, points, stride, measured, imputed, suspect, limited: series.rows - measured - imputed };
  }
}
