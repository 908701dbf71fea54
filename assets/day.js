// The Day view: its two sliders, its toolbar, and the way from a step into the views of one hour.
"use strict";

(window.dashAgGridFunctions ??= {}).dayTint = ({ value, data }, most, isChange) => {
  if (typeof value !== "number") return { color: "var(--muted)", background: "none" };
  const colour = !isChange ? data.colour : value > 0 ? "var(--warning)" : "var(--accent)";
  const share = Math.min(Math.abs(value) / most, 1) ** 0.6;
  const isNothing = Math.abs(value) < 0.05;
  return { color: isNothing ? "var(--muted)" : "var(--text)", background: `color-mix(in srgb, ${colour} ${isNothing ? 0 : 36 * share}%, transparent)` };
};

dash_clientside.day = (() => {
  const { address, controls } = dispatch;
  const { number, placeSlider, setText, roundedUp, spoken } = controls;
  const byId = (id) => document.getElementById(id);
  const facts = () => address.study()?.day;
  const DEVIATIONS = { low: -100, high: 100 };
  let range = null;
  let steps = null;
  const redraws = new MutationObserver(() => alignStrip());

  function showBudget(params, keepTyping) {
    const text = params.get("co2-budget") || facts()?.budget || "none";
    const isShare = text.endsWith("%");
    const atShare = (percent) => range?.low + (percent / 100) * (range?.high - range?.low);
    const budget = text === "none" ? Infinity : isShare ? atShare(number(text.slice(0, -1))) : number(text);
    setText("budget-input", text === "none" ? "" : text, keepTyping);
    byId("budget-unit").textContent = !isShare ? "t" : Number.isFinite(budget) ? `= ${spoken(budget)} t` : "";
    const place = placeSlider("budget-slider", range, budget);
    const least = range?.isFound ? "The least found is" : "Unreachable below";
    byId("budget-hint").textContent = range?.low == null ? "" : `${least} ${spoken(range.low)} t`;
    if (range?.low == null) return;
    for (const percent of [25, 50, 75]) place(`--at-${percent}`, atShare(percent));
    const [lowEnd, highEnd] = byId("budget-slider").closest(".scale").querySelectorAll(".end");
    [lowEnd.textContent, highEnd.textContent] = [spoken(range.low), spoken(range.high)];
  }

  function showDeviation(params, keepTyping) {
    const text = params.get("day-deviation") || "0%";
    const hasFarms = address.study()?.farms.length > 0;
    setText("replan-input", text, keepTyping);
    byId("replan-unit").textContent = text.endsWith("%") ? "" : "MW";
    setText("replan-from", params.get("day-from") || facts()?.midday || "", keepTyping);
    byId("replan-input").disabled = byId("replan-from").disabled = !hasFarms;
    placeSlider("replan-slider", hasFarms ? DEVIATIONS : null, text.endsWith("%") ? number(text.slice(0, -1)) : 0)("--offered", 0);
  }

  function showToolbar(params) {
    if (!byId("commit")) return;
    const commit = ["0", "1"].includes(params.get("commit")) ? params.get("commit") : facts()?.commit;
    [...byId("commit").children].forEach((button, k) => button.setAttribute("aria-pressed", `${k}` === commit));
    if (byId("date-input")) setText("date-input", params.get("date") || facts()?.date, true);
    const isSecure = Boolean(params.get("plan-secure"));
    byId("secure-switch").setAttribute("aria-pressed", isSecure);
    byId("secure-switch").dataset.go = JSON.stringify({ "plan-secure": isSecure ? null : params.get("minutes") || "15" });
    byId("secure-minutes").hidden = !isSecure;
    setText("secure-input", params.get("plan-secure") ?? "", true);
    setText("reserve-input", params.get("reserve") ?? "", true);
    const words = {
      "force-on": (value) => `Forced on: ${value.replace(/=([^=]*)$/, " $1")}`,
      "force-off": (value) => `Forced off: ${value.replace(/=([^=]*)$/, " $1")}`,
      reserve: (value) => `Reserve ${value}${value.endsWith("%") ? "" : " MW"}`,
    };
    const chips = [...params].filter(([key]) => key in words).map(([key, value]) => ({ key, value, words: words[key](value) }));
    const spelt = JSON.stringify(chips);
    if (byId("day-chips").dataset.of !== spelt) byId("day-chips").replaceChildren(...chips.map((each) => dispatch.events.chip(each, "forcing")));
    byId("day-chips").dataset.of = spelt;
  }

  function force(key) {
    const [from, to] = ["force-from", "force-to"].map((id) => byId(id).value.trim());
    const value = byId("force-plant").value + (from || to ? `=${from}-${to}` : "");
    const values = [...new Set([...address.params().getAll(key), value])];
    dispatch.entries.propose({ [key]: values }, byId("force-to"), () => (byId("forcing").open = false));
  }

  // The step's own cap goes with it, so that its schedule is the plan's.
  function open(clock, view) {
    if (byId("day-panel").dataset.state !== "current") return;
    const [, cap] = steps.caps.find(([each]) => each === clock) ?? [];
    const noEvents = Object.fromEntries(address.EVENT_KEYS.map((key) => [key, null]));
    const step = [clock, steps.plan].filter(Boolean).join("&");
    if (cap) address.go({ ...noEvents, view, step, cap, deviation: "0", wind: null });
  }

  // A click is forgotten, so that it can recur.
  const onPoint = (act) => (click) => {
    if (!click) return dash_clientside.no_update;
    setTimeout(act, 0, click.points[0].x);
    return null;
  };

  function setSteps(given) {
    steps = given;
    redraws.disconnect();
    const frame = byId("day-chart")?.closest(".chart"); // the graph itself is replaced once Plotly has loaded
    if (frame) redraws.observe(frame, { subtree: true, attributeFilter: ["width"] });
    alignStrip();
    const [choice, clocks] = [byId("step-choice"), given?.caps.map(([clock]) => clock) ?? []];
    if (choice && `${[...choice.options].map((option) => option.value)}` !== `${clocks}`) choice.replaceChildren(...clocks.map((clock) => new Option(clock)));
  }

  // The strip's cells stand under the chart's steps, wherever Plotly has put its axes.
  function alignStrip() {
    const [plot, strip] = [document.querySelector("#day-chart .nsewdrag"), byId("day-strip")];
    if (!plot || !strip) return;
    const [inner, outer] = [plot, strip].map((element) => element.getBoundingClientRect());
    strip.style.setProperty("--inset", `${inner.left - outer.left}px ${outer.right - inner.right}px`);
  }

  function setRange(given) {
    range = given;
    controls.show(true);
  }

  document.addEventListener("click", ({ target }) => {
    if (target.matches?.("#force-on, #force-off")) force(target.id);
    if (target.dataset?.opens) open(byId("step-choice").value, target.dataset.opens);
  });
  controls.add("budget", {
    show: showBudget,
    changes: (text) => ({ "co2-budget": text || "none" }),
    sliderText: (value) => (value <= range.low ? "0%" : value >= range.high ? "100%" : `${value}`),
  });
  controls.add("replan", { show: showDeviation, changes: (text) => ({ "day-deviation": text || null }), sliderText: (value) => `${value}%` });
  controls.add("date", { show: showToolbar, changes: (text) => ({ date: text || null }) });
  for (const key of ["day-from", "reserve", "plan-secure"]) controls.add(key, { changes: (text) => ({ [key]: text || null }) });

  return {
    setRange,
    setSteps,
    openStep: onPoint((clock) => open(clock, "what-if")),
    budgetAtPoint: onPoint((tonnes) => address.go({ "co2-budget": roundedUp(tonnes, 5) })),
  };
})();
