// The cap and the wind: from their boxes and sliders to the address, and back.
// The text goes to the server as it was typed. Numbers read here only place the handles.
"use strict";

dash_clientside.controls = (() => {
  const SLIDER_STEPS = 100; // at least
  const byId = (id) => document.getElementById(id);
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const number = (text) => Number(text.replace("−", "-").replace(",", ".").replaceAll(" ", "") || NaN);
  const rounded = (value, digits = 6) => `${Number(value.toPrecision(digits))}`;
  const megawatts = (value) => `${Number(value.toFixed(2))}`;
  const spoken = (value) => value.toLocaleString("en", { maximumSignificantDigits: value < 1000 ? 4 : 5 });
  let capRange = null;
  let isKeyHeld = false;
  let typingIn = null;
  let dragged = null;
  let farmsOf = null;

  const knownCapRange = () => (capRange?.study === dispatch.address.study()?.id ? capRange : null);

  function windRange() {
    const farms = dispatch.address.study()?.farms ?? [];
    const offered = sum(farms.map((farm) => farm.offer));
    return { farms, offered, low: -offered, high: sum(farms.map((farm) => farm.capacity)) - offered };
  }

  const update = (id, properties) => Object.assign(byId(id), properties);
  const create = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const input = (properties) => create("input", { autocomplete: "off", spellcheck: false, ...properties });

  // What the user is typing gives way only to what the user does next.
  function setText(id, value, keepTyping) {
    if (!(keepTyping && byId(id) === typingIn)) update(id, { value });
  }

  // The slider stops at round numbers, so it reaches a little past both ends of the range.
  function placeSlider(id, range, value) {
    const width = range ? range.high - range.low : 0;
    const scale = byId(id).closest(".scale");
    scale.toggleAttribute("data-empty", !(width > 0));
    if (!(width > 0)) {
      update(id, { min: 0, max: 1, value: 0, disabled: true });
      return () => {};
    }
    const step = Number(`1e${Math.floor(Math.log10(width / SLIDER_STEPS))}`);
    const snapped = (at, round) => Number(rounded(round(at / step) * step, 12));
    const [min, max] = [snapped(range.low, Math.floor), snapped(range.high, Math.ceil)];
    const within = (at) => Math.min(Math.max(at, min), max);
    const handle = value <= range.low ? min : value >= range.high ? max : snapped(value, Math.round);
    update(id, { min, max, step, disabled: false });
    if (!Number.isNaN(value) && byId(id) !== dragged) update(id, { value: handle });
    return (name, at) => scale.style.setProperty(name, (within(at) - min) / (max - min));
  }

  function showCap(params, keepTyping) {
    const range = knownCapRange();
    const text = params.get("cap") || "none";
    const isShare = text.endsWith("%");
    const atShare = (share) => (range?.low != null ? range.low + share * (range.high - range.low) : NaN);
    const cap = text === "none" ? Infinity : isShare ? atShare(number(text.slice(0, -1)) / 100) : number(text);
    const boxText = text === "none" ? "" : isShare && Number.isFinite(cap) ? rounded(cap, 5) : text;
    setText("cap-input", boxText, keepTyping);
    const place = placeSlider("cap-slider", range, cap);
    byId("cap-hint").textContent = range ? capHint(range) : "";
    byId("cap-hint").toggleAttribute("data-beyond", cap < range?.least * (1 - 1e-9));
    if (range?.low == null) return;
    place("--unreachable", range.least ?? range.low);
    for (const percent of [25, 50, 75]) place(`--at-${percent}`, atShare(percent / 100));
    const [lowEnd, highEnd] = byId("cap-slider").closest(".scale").querySelectorAll(".end");
    [lowEnd.textContent, highEnd.textContent] = [spoken(range.low), spoken(range.high)];
  }

  function capHint(range) {
    if (range.low === null) return "No dispatch at the offered wind";
    if (range.least === null) return "No dispatch at this wind";
    return `Unreachable below ${spoken(range.least)} t/h at this wind`;
  }

  // Each farm's actual MW, as text.
  function farmTexts(params) {
    const given = params.get("wind");
    if (given) return given.split(given.includes(";") ? ";" : ",");
    const { farms, low, high } = windRange();
    const deviation = number(params.get("deviation") || "0") || 0;
    const share = Math.min(deviation / (deviation < 0 ? low : high) || 0, 1);
    return farms.map(({ offer, capacity }) => {
      const actual = offer + share * ((deviation < 0 ? 0 : capacity) - offer);
      return `${Math.min(Number(megawatts(actual)), capacity)}`;
    });
  }

  function showWind(params, keepTyping) {
    const range = windRange();
    const total = sum(farmTexts(params).filter(Boolean).map(number)) - range.offered;
    const byFarm = Number.isNaN(total) ? "" : megawatts(total);
    const text = params.get("wind") ? byFarm : params.get("deviation") || "0";
    const hasFarms = range.farms.length > 0;
    setText("deviation-input", text, keepTyping);
    update("deviation-input", { disabled: !hasFarms });
    placeSlider("deviation-slider", range, number(text))("--offered", 0);
    const actual = range.offered + number(text);
    const blowing = `${actual.toFixed(1)} MW of ${range.offered.toFixed(1)} MW offered`.replace("-0.0", "0.0");
    const withoutFarms = dispatch.address.study() ? "This study has no wind farms" : "";
    byId("deviation-hint").textContent = !hasFarms ? withoutFarms : actual > -0.01 ? blowing : "";
    byId("farms").hidden = !hasFarms;
    const texts = farmTexts(params);
    range.farms.forEach((_, farm) => setText(`farm-${farm}`, texts[farm] ?? "", keepTyping));
  }

  function createInputs() {
    for (const host of document.querySelectorAll("[data-input]:empty")) {
      host.append(input(JSON.parse(host.dataset.input)));
    }
    if (farmsOf === dispatch.address.study()?.id) return;
    farmsOf = dispatch.address.study()?.id;
    const rows = windRange().farms.flatMap(({ name, offer, capacity }, farm) => [
      create("label", { htmlFor: `farm-${farm}`, textContent: name }),
      input({ id: `farm-${farm}`, name: "farm" }),
      create("span", { className: "note", textContent: `offer ${offer}, at most ${capacity}` }),
    ]);
    byId("farm-boxes").replaceChildren(...rows);
  }

  function show(keepTyping = false) {
    if (!byId("controls")) return;
    createInputs();
    const params = dispatch.address.params();
    showCap(params, keepTyping);
    showWind(params, keepTyping);
  }

  function sliderText(slider) {
    const value = Number(slider.value);
    if (slider.id === "cap-slider") {
      const { low, high } = knownCapRange();
      return value <= low ? "0%" : value >= high ? "100%" : slider.value;
    }
    const { low, high } = windRange();
    return value <= low ? megawatts(low) : value >= high ? megawatts(high) : slider.value;
  }

  function commit(control) {
    typingIn = dragged = null;
    const text = control.type === "range" ? sliderText(control) : control.value.trim();
    if (control.name === "cap") dispatch.address.go({ cap: text || "none" });
    if (control.name === "deviation") dispatch.address.go({ deviation: text || "0", wind: null });
    if (control.name === "farm") {
      const texts = [...document.getElementsByName("farm")].map((box) => box.value.trim() || "0");
      const hasDecimalComma = texts.some((each) => each.includes(","));
      dispatch.address.go({ wind: hasDecimalComma ? `${texts.join(";")};` : texts.join(), deviation: null });
    }
  }

  const isOurs = (target) => target.matches?.(".host input, #farm-boxes input");
  const isSlider = (target) => isOurs(target) && target.type === "range";
  const on = (type, listener) => document.addEventListener(type, listener, true);

  on("input", ({ target }) => {
    if (!isOurs(target)) return;
    dragged = isSlider(target) ? target : null;
    typingIn = dragged ? update(`${target.name}-input`, { value: sliderText(target) }) : target;
  });
  on("change", ({ target }) => {
    if (isOurs(target) && !(isKeyHeld && isSlider(target))) commit(target);
  });
  // A held arrow key makes one step in the history, and a drag that ends where it began makes none.
  on("keydown", (event) => (isKeyHeld = event.repeat));
  on("keyup", ({ target }) => {
    if (isKeyHeld && isSlider(target)) commit(target);
    isKeyHeld = false;
  });
  on("pointerup", ({ target }) => isSlider(target) && setTimeout(release));
  dispatch.address.onChange(({ byUser }) => show(!byUser));

  function release() {
    typingIn = dragged = null;
    show();
  }

  function setCapRange(range) {
    capRange = range;
    show(true);
  }

  // Rounded up, so that the cleanest point stays within reach. The click is forgotten, so that it can recur.
  function capAtPoint(click) {
    if (!click) return dash_clientside.no_update;
    const co2 = click.points[0].x;
    const step = 10 ** (Math.floor(Math.log10(co2 || 1)) - 3);
    setTimeout(dispatch.address.go, 0, { cap: rounded(Math.ceil(co2 / step - 1e-3) * step) });
    return null;
  }

  return { setCapRange, capAtPoint };
})();
