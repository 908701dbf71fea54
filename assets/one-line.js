// The browser's half of dispatch/report/figures/one_line.py: zooming, and fitting symbols and labels to the room.
"use strict";

dash_clientside.oneLine = (() => {
  const ROOMY_PX = 64; // buses this far apart get symbols at full size
  const CROWDED_PX = 30; // any closer, and only urgent labels are shown
  const MOST_URGENT_IN_A_CROWD = 6;
  const BUSES_AROUND_A_FIND = 60;
  const LINE_HEIGHT = 1.3; // Plotly's
  const GAPS_PX = [1, 3, 7, 11, 16];
  const DIRECTIONS = [1, 0, 7, 3, 4, 5, 2, 6].map((k) => [Math.cos((k * Math.PI) / 4), -Math.sin((k * Math.PI) / 4)]);
  const ruler = document.createElement("canvas").getContext("2d");
  const watched = new WeakSet();
  let whole = null; // the ranges that show the whole grid
  let fittedFor = null;

  const plot = () => document.querySelector(".one-line .js-plotly-plot");
  const axesOf = (chart) => [chart._fullLayout.xaxis, chart._fullLayout.yaxis];
  const busesOf = (chart) => chart.data?.find((trace) => trace.name === "Buses");
  const isSymbol = (trace) => trace.mode === "markers" && trace.meta;
  const box = (x, y, halfWidth, halfHeight = halfWidth) => ({ x, y, halfWidth, halfHeight });
  const overlap = (a, b) =>
    Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth && Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight;

  function crosses([from, to], { x, y, halfWidth, halfHeight }) {
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    const extent = box(from[0] + dx / 2, from[1] + dy / 2, Math.abs(dx) / 2, Math.abs(dy) / 2);
    const aside = Math.abs(dx * (y - from[1]) - dy * (x - from[0]));
    return aside < halfWidth * Math.abs(dy) + halfHeight * Math.abs(dx) && overlap(extent, { x, y, halfWidth, halfHeight });
  }

  // What is in sight, in pixels: the symbols that no label may cover, and the lines that it would rather not.
  function survey(chart) {
    const [xaxis, yaxis] = axesOf(chart);
    const frame = box(xaxis._length / 2, yaxis._length / 2, xaxis._length / 2, yaxis._length / 2);
    const pixels = (trace) => trace.x.map((x, k) => (x === null ? null : [xaxis.l2p(x), yaxis.l2p(trace.y[k])]));
    const buses = pixels(busesOf(chart)).filter(([x, y]) => overlap(box(x, y, 0), frame));
    const spacing = Math.sqrt((xaxis._length * yaxis._length) / Math.max(buses.length, 1));
    const scaleOf = ({ meta }) => Math.min(Math.max(spacing / ROOMY_PX, meta.leastScale), 1);
    const symbolAt = (trace, [x, y]) => {
      const [angle, standoff] = [((trace.marker.angle ?? 0) * Math.PI) / 180, scaleOf(trace) * trace.meta.standoff];
      return box(x - standoff * Math.sin(angle), y + standoff * Math.cos(angle), (scaleOf(trace) * trace.meta.size) / 2);
    };
    const symbolsOf = (trace) => pixels(trace).map((at) => symbolAt(trace, at)).filter((each) => overlap(each, frame));
    const lines = chart.data
      .filter((trace) => trace.mode === "lines")
      .flatMap((trace) => pixels(trace).map((point, k, all) => [point, all[k + 1]]))
      .filter((ends) => ends.every(Boolean) && crosses(ends, frame));
    const symbols = chart.data.filter((trace) => isSymbol(trace) && trace.name).flatMap(symbolsOf);
    return { frame, spacing, scaleOf, symbolAt, symbolsOf, lines, symbols, labels: [] };
  }

  // The nearest free place that crosses few lines, and where no rival symbol could be taken for the label's own.
  function placeFor(own, rivals, halfWidth, halfHeight, taken, { frame, lines }) {
    const distance = (at, label) =>
      Math.hypot(Math.max(Math.abs(at.x - label.x) - halfWidth, 0), Math.max(Math.abs(at.y - label.y) - halfHeight, 0));
    const inner = box(frame.x, frame.y, frame.halfWidth - halfWidth, frame.halfHeight - halfHeight);
    let best = { cost: Infinity };
    for (const gap of GAPS_PX) {
      for (const [dx, dy] of gap < best.cost ? DIRECTIONS : []) {
        const reach = own.halfWidth + gap;
        const [across, down] = [Math.round(dx) * halfWidth + dx * reach, Math.round(dy) * halfHeight + dy * reach];
        const label = box(own.x + across, own.y + down, halfWidth, halfHeight);
        if (!overlap(box(label.x, label.y, 0), inner) || taken.some((other) => overlap(label, other))) continue;
        if (rivals.some((rival) => !overlap(rival, box(own.x, own.y, 0)) && distance(rival, label) < reach + 3)) continue;
        const cost = gap + 8 * lines.filter((line) => crosses(line, label)).length;
        if (cost < best.cost) best = { cost, label };
      }
    }
    return best.label;
  }

  function placeLabels(chart, trace, room) {
    const [xaxis, yaxis] = axesOf(chart);
    const { size, weight } = trace.textfont;
    ruler.font = `${weight} ${size}px ${chart._fullLayout.font.family}`;
    const most = room.spacing >= CROWDED_PX ? Infinity : trace.meta.isUrgent ? MOST_URGENT_IN_A_CROWD : 0;
    const placed = { x: [], y: [], text: [] };
    const labelled = chart.data.find((each) => isSymbol(each) && each.name === trace.meta.beside);
    const rivals = labelled ? room.symbolsOf(labelled) : [];
    for (const { x, y, lines, text } of trace.meta.labels) {
      const own = room.symbolAt(labelled, [xaxis.l2p(x), yaxis.l2p(y)]);
      if (placed.text.length >= most || !overlap(own, room.frame)) continue;
      // The page's digits are all of one width, and the ruler's need not be.
      const width = Math.max(...lines.map((line) => ruler.measureText(line.replace(/\d/g, "0")).width));
      const clearOf = (taken) => placeFor(own, rivals, width / 2 + 1.5, (lines.length * size * LINE_HEIGHT) / 2, taken, room);
      const label = clearOf([...room.labels, ...room.symbols]) ?? (trace.meta.isUrgent && clearOf([...room.labels, ...rivals]));
      if (!label) continue;
      room.labels.push(label);
      placed.x.push(xaxis.p2l(label.x));
      placed.y.push(yaxis.p2l(label.y));
      placed.text.push(text);
    }
    return placed;
  }

  function fit(chart) {
    if (!busesOf(chart)) return;
    const sight = JSON.stringify(axesOf(chart).map((axis) => [axis.range, axis._length]));
    if (fittedFor?.sight === sight && fittedFor.buses === busesOf(chart)) return;
    fittedFor = { sight, buses: busesOf(chart) };
    const room = survey(chart);
    const changes = chart.data.map((trace) => {
      if (trace.mode === "text") return placeLabels(chart, trace, room);
      if (!trace.meta) return {};
      const scale = room.scaleOf(trace);
      if (trace.mode === "lines") return { "line.width": scale * trace.meta.size };
      return { "marker.size": scale * trace.meta.size, "marker.standoff": scale * trace.meta.standoff };
    });
    const keys = new Set(changes.flatMap(Object.keys));
    Plotly.restyle(chart, Object.fromEntries([...keys].map((key) => [key, changes.map((each) => each[key])])));
  }

  // Plotly loads late, so the chart may not exist yet.
  function watch() {
    const chart = plot();
    if (!chart?.on) return void (document.querySelector(".one-line") && requestAnimationFrame(watch));
    if (watched.has(chart)) return;
    watched.add(chart);
    chart.on("plotly_afterplot", () => requestAnimationFrame(() => chart.isConnected && fit(chart)));
    chart.on("plotly_doubleclick", () => setTimeout(zoom, 0, 0));
    chart.addEventListener("wheel", (event) => event.ctrlKey && zoomAtPointer(event), { passive: false });
    fit(chart);
  }

  // A new case keeps the part of the grid that the user was looking at.
  function show(figure) {
    const [before, shown] = [plot()?.layout, structuredClone(figure)];
    whole = [figure.layout.xaxis.range, figure.layout.yaxis.range];
    if (before?.meta?.study === figure.layout.meta.study) {
      for (const axis of ["xaxis", "yaxis"]) shown.layout[axis].range = before[axis].range;
    }
    watch();
    return shown;
  }

  const look = ([x, y]) => Plotly.relayout(plot(), { "xaxis.range": [...x], "yaxis.range": [...y] });

  // `fixed` is the point that stays where it is, in pixels. Zooming out ends at the whole grid.
  function zoom(factor, fixed) {
    if (!plot() || !busesOf(plot())) return;
    const axes = axesOf(plot());
    if (axes[0].range[1] - axes[0].range[0] >= 0.999 * factor * (whole[0][1] - whole[0][0])) return look(whole);
    const centres = axes.map((axis, k) => axis.p2l(fixed?.[k] ?? axis._length / 2));
    look(axes.map((axis, k) => axis.range.map((end) => centres[k] + (end - centres[k]) / factor)));
  }

  function zoomAtPointer(event) {
    event.preventDefault();
    const { left, top } = plot().querySelector(".nsewdrag").getBoundingClientRect();
    zoom(Math.exp(-Math.sign(event.deltaY) * 0.25), [event.clientX - left, event.clientY - top]);
  }

  async function find(rows) {
    const [chart, row] = [plot(), rows?.[0]];
    if (row?.x === undefined || !chart) return;
    const share = Math.sqrt((BUSES_AROUND_A_FIND * chart.clientWidth) / 1000 / busesOf(chart).x.length);
    const around = (at, [low, high]) => [-0.5, 0.5].map((side) => at + side * share * (high - low));
    await look(share < 0.9 ? [around(row.x, whole[0]), around(row.y, whole[1])] : whole);
    chart.scrollIntoView({ block: "nearest" });
    setTimeout(() => Plotly.Fx.hover(chart, { xval: row.x, yval: row.y }), 100); // after the labels are redrawn
  }

  document.addEventListener("click", ({ target }) => {
    if (target.dataset?.zoom) zoom(Number(target.dataset.zoom));
  });

  return { show, find };
})();
