// "What else changed?": from its sheet to the address, and from the address to the chips.
"use strict";

dispatch.events = (() => {
  const MOST_MATCHES = 8;
  const { address, entries } = dispatch;
  const byId = (id) => document.getElementById(id);
  const create = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const folded = (text) => text.toLowerCase().replace("–", "-").trim();
  const valuesOf = (key) => address.params().getAll(key);
  const isDay = () => address.obeys("plan-outage");
  // The same sheet serves an hour and the day, whose keys in the address differ.
  const keyOf = (name) => (!isDay() ? name : name === "known" ? "day-from" : `plan-${name}`);
  const outageKey = () => (isDay() && byId("maintenance-input").checked ? "maintenance" : keyOf("outage"));
  const CLOCK = String.raw`\d{1,2}(?:[:.]\d\d)?b?`;
  const TIMED = new RegExp(String.raw`^(.*?)(?:\s*=\s*|\s+(?:at |from )?(?=\d{1,2}[:.]\d\d))(${CLOCK})(?:\s*(?:-|–|to)\s*(${CLOCK})?)?$`);
  let chipsOf = null; // the query that the chips belong to
  let sheetOf = null; // the study that the sheet's lists belong to

  // Once it is removed, the focus goes to the fold that made it.
  function chip({ key, value, words, fault }, foldId) {
    const element = create("li", { className: fault ? "chip faulty" : "chip", title: fault || words });
    const remove = create("button", { textContent: "×", ariaLabel: `Remove: ${words}` });
    remove.addEventListener("click", () => {
      // An address that names no case would stand for the study's example.
      const cap = address.params().get("cap") ?? "none";
      address.go({ [key]: valuesOf(key).filter((each) => each.trim() !== value), cap });
      byId(foldId).querySelector("summary").focus();
    });
    element.append(create("span", { textContent: words }), remove);
    return element;
  }

  async function showChips() {
    const having = (keys) => [...address.params()].filter(([key]) => keys.includes(key));
    const events = having(isDay() ? address.DAY_EVENT_KEYS : address.EVENT_KEYS);
    const context = having(isDay() ? ["study", "date", "day-from", "day-deviation"] : ["study"]);
    const query = `${new URLSearchParams([...context, ...events])}`;
    if (query === chipsOf) return;
    chipsOf = query;
    const ask = () => fetch(`events?${query}`).then((response) => response.json());
    const asSpelt = () => events.map(([key, value]) => ({ key, value: value.trim(), words: `${key} ${value}` }));
    const chips = events.length ? await entries.during(ask().catch(asSpelt)) : [];
    if (query === chipsOf) byId("event-chips").replaceChildren(...chips.map((each) => chip(each, "events")));
  }

  function showSheet() {
    const study = address.study();
    byId("curtail-input").checked = valuesOf("curtail").some((value) => !/^(0|no|false)$/i.test(value));
    byId("events").classList.toggle("of-day", isDay());
    byId("outage-input").placeholder = isDay() ? "Name and time, as in 1-15 10:20 or 1-15 08:00-16:00" : "Search by name or bus, as in 1-15";
    byId("known-input").placeholder = newsTime();
    byId("demand-note").hidden = isDay();
    if (!study || sheetOf === study) return;
    sheetOf = study;
    const option = ({ name, price }) => new Option(`${name.replaceAll("_", " ")} (${price})`, name);
    byId("fuel-input").replaceChildren(...study.fuels.map(option));
    byId("fuel-input").closest(".entry").hidden = !study.fuels.length;
    byId("fuel-price-unit").textContent = `${study.currency}/GJ`;
    byId("curtail-input").closest(".entry").hidden = !study.farms.length;
    byId("demand-note").textContent = `The study has ${study.demand} MW.`;
  }

  // Unless it is set, the wind differs from midday, and other news is known before the day.
  function newsTime() {
    const [params, day] = [address.params(), address.study()?.day];
    return params.get("day-from") || (parseFloat(params.get("day-deviation")) ? day?.midday : day?.first) || "";
  }

  // In a day, the times follow the name.
  function typedOutage() {
    const text = byId("outage-input").value.trim();
    const [, name, from, to] = (isDay() && text.match(TIMED)) || [];
    return from ? { name, hours: `=${from}${to ? `-${to}` : ""}` } : { name: text, hours: "" };
  }

  // The closest first: the very name, then one that starts so, then one with a word or a bus that does.
  function matches() {
    const wanted = folded(typedOutage().name);
    const lost = isDay() ? [] : valuesOf("outage");
    const stores = isDay() ? { store: address.study()?.day?.stores ?? [] } : {};
    const rank = (name) => {
      const spellings = [folded(name), folded(name).replace(/^(\d+)-(\d+)/, "$2-$1")];
      const tests = [(each) => each === wanted, (each) => each.split("-")[0] === wanted, (each) => each.startsWith(wanted), (each) => each.includes(wanted)];
      return tests.findIndex((test) => spellings.some(test));
    };
    return Object.entries({ plant: [], ...stores, ...address.study()?.losable })
      .flatMap(([kind, names]) => names.map((name) => ({ kind, name, rank: rank(name) })))
      .filter((each) => each.rank >= 0 && !lost.includes(each.name))
      .sort((a, b) => a.rank - b.rank);
  }

  function showMatches() {
    const found = matches();
    const buttons = found.slice(0, MOST_MATCHES).map(({ kind, name }) => {
      const button = create("button", { className: "button", textContent: kind === "plant" ? name : `${name} (${kind})` });
      button.addEventListener("click", () => addAll(name));
      return button;
    });
    const rest = found.length - buttons.length;
    const more = rest ? [create("span", { className: "note", textContent: `${rest.toLocaleString("en")} more: type to find them` })] : [];
    byId("outage-matches").replaceChildren(...buttons, ...more);
  }

  function close(...boxes) {
    for (const box of boxes) {
      entries.clear(box);
      box.value = "";
    }
    byId("maintenance-input").checked = false;
    byId("events").open = false;
    byId("events").querySelector("summary").focus();
  }

  // What a box adds to the address. `lost` is the name that the outage box stands for.
  function changesOf(box, lost) {
    const text = box.value.trim();
    if (box.name === "outage") return { [outageKey()]: [...new Set([...valuesOf(outageKey()), lost + typedOutage().hours])] };
    if (box.name !== "fuel-price") return { [keyOf(box.name)]: text };
    const [key, fuel] = [keyOf(box.name), `${byId("fuel-input").value}=`];
    return { [key]: [...valuesOf(key).filter((each) => !each.startsWith(fuel)), fuel + text] };
  }

  // Every box that is filled in is added, or none. A name that was not clicked must be able to mean nothing else.
  async function addAll(clicked) {
    const isFilled = (box) => box.checkVisibility() && (box.value.trim() || (clicked && box.name === "outage"));
    const boxes = [...byId("events").querySelectorAll("input[type=text]")].filter(isFilled);
    if (!boxes.length) return;
    const found = clicked || !boxes.includes(byId("outage-input")) ? [] : matches();
    if (found.length > 1 && found[0].rank !== 0) return byId("outage-matches").querySelector("button").focus();
    const each = boxes.map((box) => changesOf(box, clicked ?? found[0]?.name ?? typedOutage().name));
    const faults = boxes.length > 1 ? await entries.during(Promise.all(each.map(entries.faultIn))) : [];
    faults.forEach((fault, k) => fault && entries.blame(boxes[k], fault));
    if (faults.some(Boolean)) return;
    const changes = Object.assign({}, ...each);
    entries.propose({ ...pinnedTime(changes), ...changes }, boxes[0], () => close(...boxes));
  }

  // So that moving the wind's slider later does not move this news to midday.
  function pinnedTime(changes) {
    const isNews = ["plan-demand", "plan-fuel-price", "forecast"].some((key) => key in changes);
    return isNews && !address.params().has("plan-schedule") ? { "day-from": newsTime() } : {};
  }

  async function sendFile(key, name, content, box) {
    const body = new FormData();
    for (const each of ["study", "date"]) body.set(each, address.params().get(each) ?? "");
    body.set("key", key);
    body.set("name", name);
    body.set("file", content, "file");
    const send = async () => {
      const response = await fetch("schedule", { method: "POST", body, headers: { "X-Requested-With": "dispatch" } });
      return response.ok ? response.json() : { error: await response.text() };
    };
    const answer = await entries.during(send().catch(() => ({ error: "The file could not be sent. Try again." })));
    if (answer.error) return entries.blame(box, answer.error);
    const changes = { [key]: answer.schedule };
    address.go({ ...pinnedTime(changes), ...changes });
    close(box);
  }

  const on = (type, listener) =>
    document.addEventListener(type, (event) => event.target.closest?.("#events") && listener(event), true);

  on("toggle", ({ target }) => {
    showMatches();
    if (target.open && isDay()) byId("outage-input").focus();
  });
  on("input", ({ target }) => target.name === "outage" && showMatches());
  on("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("input[type=text]")) return;
    event.preventDefault(); // or it would also press whatever gets the focus
    addAll();
  });
  on("click", ({ target }) => {
    if (target.dataset.adds) addAll();
    const pasted = target.id === "schedule-use" && byId("schedule-input").value;
    if (pasted) sendFile("schedule", "The pasted schedule", new Blob([pasted]), byId("schedule-input"));
  });
  on("change", async ({ target }) => {
    if (target.name === "curtail") address.go({ curtail: target.checked ? "1" : null });
    if (target.type !== "file" || !target.files.length) return;
    const [key, box] = isDay() ? [target.name, target] : ["schedule", byId("schedule-input")];
    await sendFile(key, target.files[0].name, target.files[0], box);
    target.value = ""; // so that the same file, once mended, can be chosen again
  });

  // The controls' script calls this once it has made the inputs.
  function show() {
    showChips();
    showSheet();
  }

  return { show, chip };
})();
