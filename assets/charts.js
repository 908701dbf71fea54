// Plotly holds the page up while it loads and while it draws, so the words and the tables go first.
"use strict";

dispatch.charts = (() => {
  const LONGEST_WAIT_MS = 1500;
  const EDITION = new URL(document.currentScript.src).search; // under which the browser may keep Plotly too
  const LONGEST_TURN_MS = 300;
  const waiting = new Map(); // by a chart's id: what sets its newest figure
  let drawing = null;
  let load = null;
  let wordsPainted = null;

  async function afterPaint() {
    await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame); // a table fills its cells a frame after it gets them
    await new Promise((done) => setTimeout(done));
  }

  // Dash's graphs wait for this promise instead of loading the script, which then takes its place.
  window.Plotly = new Promise((wanted) => (load = wanted)).then(async () => {
    await afterPaint();
    const script = Object.assign(document.createElement("script"), { src: window._dashPlotlyJSURL + EDITION });
    await new Promise((onload, onerror) => document.body.append(Object.assign(script, { onload, onerror })));
  });

  // One chart a frame, once the main answers are in sight. One that only repeats a table goes last.
  async function drawAll() {
    const deadline = performance.now() + LONGEST_TURN_MS;
    while (dispatch.panels.hasMainWaiting() && performance.now() < deadline) await new Promise((done) => setTimeout(done, 4));
    await wordsPainted;
    while (waiting.size) {
      const [[id, { set }]] = [...waiting].sort(([, a], [, b]) => a.isLast - b.isLast);
      waiting.delete(id);
      set();
      await afterPaint();
      showWaiting(id);
    }
    drawing = null;
  }

  const showWaiting = (id) => document.getElementById(id)?.setAttribute("aria-busy", waiting.has(id));

  function inTurn(id, set, { isLast }) {
    waiting.set(id, { set, isLast });
    showWaiting(id);
    drawing ??= drawAll();
  }

  // For a chart that gets a newer figure at once. A hidden tab paints no frames, so a turn may come very late.
  function withdraw(id) {
    if (waiting.delete(id)) showWaiting(id);
  }

  async function whenDrawn(then) {
    await drawing;
    requestAnimationFrame(() => setTimeout(then));
  }

  const afterTheseWords = () => (wordsPainted = afterPaint());

  // A slow answer leaves time to load.
  const loadSoon = () => setTimeout(load, LONGEST_WAIT_MS);
  return { inTurn, withdraw, afterTheseWords, whenDrawn, load, loadSoon };
})();
