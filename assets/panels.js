// Asks for each panel whose inputs have changed, and keeps its `data-state` true.
// Only the answer to a panel's newest request can make it "current".
"use strict";

dispatch.panels = (() => {
  const page = Array.from(crypto.getRandomValues(new Uint32Array(3)), (n) => n.toString(36)).join("");
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const mounted = new Map();
  const LONGEST_DEFERRAL_MS = 500;
  const UNEXPLAINED_MS = 2000;
  const GLANCE_MS = 30;
  const UNANSWERED = ["idle", "working", "failed", "cancelled"];
  let serial = 0;
  let deferral = null;

  function queryFor(panel) {
    const params = dispatch.address.params();
    const study = panel.takesDrafts ? { id: params.get("study") ?? "" } : dispatch.address.study();
    if (!study) return null;
    const query = new URLSearchParams({ study: study.id, theme: dark.matches ? "dark" : "light" });
    for (const [key, needs] of panel.keys) {
      // The controls' hints must not follow a control that is hidden.
      const isHidden = panel.id === "controls" && !dispatch.address.obeys(key);
      if (isHidden || query.has(key) || (needs && !params.has(needs))) continue;
      for (const value of params.getAll(key)) query.append(key, value);
    }
    return `${query}`;
  }

  function mark(panel, state, message = "") {
    Object.assign(panel, { state, message, since: performance.now() });
    const element = document.getElementById(panel.id);
    element?.setAttribute("data-state", state);
    if (panel.follows) element?.setAttribute("data-following", state);
    // What a failure hid stays hidden until there is a new answer.
    if (state === "failed" || state === "current") element?.toggleAttribute("data-failed", state === "failed");
    element?.removeAttribute("data-filling");
    element?.setAttribute("aria-busy", state === "working");
    element?.querySelector(":scope > progress").removeAttribute("value");
  }

  function send(panel) {
    if (dispatch.address.isPreviewing() && !panel.isLive) return;
    panel.isUnsent = false;
    const request = { page, serial: panel.serial, query: panel.query };
    dash_clientside.set_props(`${panel.id}-request`, { data: request });
  }

  // Asides wait for the main answers, which they would otherwise slow down.
  function sendAsides() {
    clearTimeout(deferral);
    deferral = null;
    // Last in, first out: a view's charts enter the page after its notes, and after the controls.
    for (const panel of [...mounted.values()].reverse()) {
      const leader = mounted.get(panel.follows);
      if (!panel.isUnsent || leader?.state === "working") continue;
      // Or it would take up the leader's search itself.
      if (leader?.state === "cancelled") stop(panel, "cancelled");
      else send(panel);
    }
    showActivity();
  }

  function showActivity() {
    const isBusy = inState("working").length > 0 || dispatch.downloads.isRunning();
    document.querySelector(".activity")?.toggleAttribute("data-busy", isBusy);
    dispatch.notice.show();
    explainWaiting();
  }

  function show() {
    showActivity();
    const working = inState("working");
    if (!working.some((panel) => panel.isUnsent)) return;
    if (working.every((panel) => panel.isAside)) dispatch.charts.whenDrawn(sendAsides);
    deferral ??= setTimeout(sendAsides, LONGEST_DEFERRAL_MS);
  }

  // A long wait says what it is for. That of a main answer comes first.
  function explainWaiting() {
    const slow = inState("working").filter((panel) => !panel.isUnsent && performance.now() - panel.since > UNEXPLAINED_MS);
    const doings = slow.sort((a, b) => a.isAside - b.isAside).map((panel) => {
      const told = document.getElementById(`${panel.id}-progress`)?.dataset.doing ?? "";
      return told.startsWith(`${panel.serial} `) ? told.slice(`${panel.serial} `.length) : "";
    });
    const text = doings.length ? `${doings.find(Boolean) ?? "Solving"}…` : "";
    const note = document.getElementById("doing");
    if (note && note.textContent !== text) note.textContent = text;
  }

  // An empty request replaces the panel's job, and the reply is ignored. It keeps its question, as unanswered.
  function stop(panel, state) {
    if (panel.state === "working") dash_clientside.set_props(`${panel.id}-request`, { data: { page, serial: ++serial, query: null } });
    Object.assign(panel, { serial: ++serial, isUnsent: false });
    mark(panel, state);
  }

  function cancel() {
    for (const panel of inState("working")) stop(panel, "cancelled");
    dispatch.downloads.cancel();
    show();
  }

  // An editor's panels outlive a change of study, but not their elements.
  function forgetRemoved() {
    for (const { id, outlivesView, state } of mounted.values()) {
      if (outlivesView && state && !document.getElementById(id)) mounted.delete(id);
    }
  }

  const isFolded = (panel) => document.getElementById(panel.id)?.closest("details:not([open])");

  // Asks for what has changed, and for the panels in the states `again`. A new main question ends a Cancel.
  function refresh(again = []) {
    forgetRemoved();
    dispatch.folds.show();
    const isNewQuestion = [...mounted.values()].some((panel) => !panel.isAside && !isFolded(panel) && panel.query && queryFor(panel) !== panel.query);
    for (const panel of mounted.values()) {
      if (isFolded(panel)) {
        if (panel.state !== "folded") stop(panel, "folded");
        panel.query = null;
        continue;
      }
      // One question at a time, or a slider in motion would replace each before its answer.
      if (dispatch.address.isPreviewing() && panel.isLive && panel.state === "working") continue;
      const query = queryFor(panel);
      const isDue = query !== panel.query || again.includes(panel.state) || (isNewQuestion && panel.state === "cancelled");
      if (!isDue) continue;
      Object.assign(panel, { query, serial: ++serial, isUnsent: query !== null });
      mark(panel, query === null ? "idle" : "working");
      if (panel.isUnsent && !panel.isAside) send(panel);
    }
    show();
  }

  // A table lays itself out again for any columns, even the same ones.
  function draw(panel, { id, property }, value) {
    const text = JSON.stringify(value);
    if (panel.drawn.get(id) === text) return;
    panel.drawn.set(id, text);
    const set = () => mounted.get(panel.id) === panel && dash_clientside.set_props(id, { [property]: value });
    if (property === "figure") dispatch.charts.inTurn(id, set, { isLast: panel.isLive });
    else set();
  }

  function drawWhole(panel, values) {
    panel.drawn.clear();
    for (const { id } of panel.slowToDraw) dispatch.charts.withdraw(id);
    dash_clientside.set_props(`${panel.id}-shown`, { data: values });
  }

  // Called with no outcome when the panel enters the page, and then with each answer.
  function settle(definition, outcome) {
    if (!outcome) {
      mounted.set(definition.id, { ...definition, drawn: new Map() });
      dispatch.charts.loadSoon();
      return refresh();
    }
    const panel = mounted.get(definition.id);
    if (!definition.isAside) dispatch.charts.load();
    if (definition.outputs.length > 1) dispatch.charts.afterTheseWords();
    if (panel && outcome.values) drawWhole(panel, outcome.values);
    else if (panel) outcome.slow.forEach((value, k) => draw(panel, panel.slowToDraw[k], value));
    if (outcome.serial === panel?.serial) mark(panel, outcome.state, outcome.message);
    if (dispatch.address.isPreviewing()) refresh();
    else show();
  }

  // A result that is not yet whole says so itself, so it need not look stale.
  function fillIn(id, news) {
    const panel = mounted.get(id);
    if (!news?.values.length || news.serial !== panel?.serial || panel.state !== "working") return;
    // Each report of progress repeats it.
    const text = JSON.stringify(news);
    if (panel.soFar === text) return;
    panel.soFar = text;
    dispatch.charts.load();
    drawWhole(panel, news.values);
    document.getElementById(id)?.setAttribute("data-filling", "");
  }

  // Whether the panel's wait ends in an answer, with the panel still in the page.
  async function answered(panel) {
    do await new Promise((done) => setTimeout(done, GLANCE_MS));
    while (panel.state === "working" && mounted.get(panel.id) === panel);
    return panel.state === "current";
  }

  function drop(requestId, message) {
    const panel = mounted.get(requestId.replace(/-request$/, ""));
    if (panel?.state === "working") mark(panel, "failed", message);
    show();
  }

  dispatch.address.onChange(({ isNewPage }) => {
    for (const panel of isNewPage ? mounted.values() : []) {
      if (panel.outlivesView) continue;
      mark(panel, "idle");
      mounted.delete(panel.id);
    }
    refresh(isNewPage ? UNANSWERED : []);
  });
  document.addEventListener("click", ({ target }) => target.closest("#cancel") && cancel());
  dark.addEventListener("change", () => refresh());

  const inState = (state) => [...mounted.values()].filter((panel) => panel.state === state);
  const hasLive = () => [...mounted.values()].some((panel) => panel.isLive);
  setInterval(explainWaiting, 250);
  const makerOf = (element) => [...mounted.values()].find((panel) => panel.outputs.some((id) => element.closest(`#${id}`)));
  const hasMainWaiting = () => inState("working").some((panel) => !panel.isAside && !panel.isUnsent);
  return { hasMainWaiting, settle, fillIn, drop, show, inState, hasLive, makerOf, answered, refresh, retry: () => refresh(UNANSWERED) };
})();
