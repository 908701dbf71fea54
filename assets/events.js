// "What else changed?": from its sheet to the address, and from the address to the chips.
"use strict";

dispatch.events = (() => {
  const MOST_MATCHES = 8;
  const { address, entries } = dispatch;
  const byId = (id) => document.getElementById(id);
  const create = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const folded = (text) => text.toLowerCase().replace("–", "-").trim();
  const valuesOf = (key) => address.params().getAll(key);
  let chipsOf = null; // the query that the chips belong to
  let sheetOf = null; // the study that the sheet's lists belong to

  // Once it is removed, the focus goes to the fold that made it.
  function chip({ key, value, words, fault }, foldId) {
    const element = create("li", { className: fault ? "chip faulty" : "chip", title: fault || words });
    const remove = create("button", { textContent: "×", ariaLabel: `Remove: ${words}` });
    remove.addEventListener("click", () => {
      address.go({ [key]: valuesOf(key).filter((each) => each.trim() !== value) });
      byId(foldId).querySelector("summary").focus();
    });
    element.append(create("span", { textContent: words }), remove);
    return element;
  }

  async function showChips() {
    const events = [...address.params()].filter(([key]) => address.EVENT_KEYS.includes(key));
    const query = `${new URLSearchParams([["study", address.params().get("study") ?? ""], ...events])}`;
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
    if (!study || sheetOf === study) return;
    sheetOf = study;
    const option = ({ name, price }) => new Option(`${name.replaceAll("_", " ")} (${price})`, name);
    byId("fuel-input").replaceChildren(...study.fuels.map(option));
    byId("fuel-input").closest(".entry").hidden = !study.fuels.length;
    byId("fuel-price-unit").textContent = `${study.currency}/GJ`;
    byId("curtail-input").closest(".entry").hidden = !study.farms.length;
    byId("demand-note").textContent = `The study has ${study.demand} MW.`;
  }

  // The closest first: the very name, then one that starts so, then one with a word or a bus that does.
  function matches() {
    const wanted = folded(byId("outage-input").value);
    const lost = valuesOf("outage");
    const rank = (name) => {
      const spellings = [folded(name), folded(name).replace(/^(\d+)-(\d+)/, "$2-$1")];
      const tests = [(each) => each === wanted, (each) => each.split("-")[0] === wanted, (each) => each.startsWith(wanted), (each) => each.includes(wanted)];
      return tests.findIndex((test) => spellings.some(test));
    };
    return Object.entries(address.study()?.losable ?? {})
      .flatMap(([kind, names]) => names.map((name) => ({ kind, name, rank: rank(name) })))
      .filter((each) => each.rank >= 0 && !lost.includes(each.name))
      .sort((a, b) => a.rank - b.rank);
  }

  function showMatches() {
    const found = matches();
    const buttons = found.slice(0, MOST_MATCHES).map(({ kind, name }) => {
      const button = create("button", { className: "button", textContent: kind === "plant" ? name : `${name} (${kind})` });
      button.addEventListener("click", () => lose(name));
      return button;
    });
    const rest = found.length - buttons.length;
    const more = rest ? [create("span", { className: "note", textContent: `${rest.toLocaleString("en")} more: type to find them` })] : [];
    byId("outage-matches").replaceChildren(...buttons, ...more);
  }

  function close(box) {
    entries.clear(box);
    box.value = "";
    byId("events").open = false;
    byId("events").querySelector("summary").focus();
  }

  function lose(name) {
    address.go({ outage: [...valuesOf("outage"), name] });
    close(byId("outage-input"));
  }

  // Enter takes a name only if it can mean nothing else.
  function loseTyped(box) {
    const found = matches();
    if (found.length === 1 || found[0]?.rank === 0) lose(found[0].name);
    else if (found.length) byId("outage-matches").querySelector("button").focus();
    else entries.propose({ outage: [...new Set([...valuesOf("outage"), box.value.trim()])] }, box, () => close(box));
  }

  function add(box) {
    const text = box.value.trim();
    if (!text) return;
    if (box.name === "outage") return loseTyped(box);
    const fuel = `${byId("fuel-input").value}=`;
    const prices = () => [...valuesOf("fuel-price").filter((each) => !each.startsWith(fuel)), fuel + text];
    entries.propose({ [box.name]: box.name === "fuel-price" ? prices() : text }, box, () => close(box));
  }

  async function sendSchedule(name, content) {
    const box = byId("schedule-input");
    const body = new FormData();
    body.set("study", address.params().get("study") ?? "");
    body.set("name", name);
    body.set("file", content, "file");
    const send = async () => {
      const response = await fetch("schedule", { method: "POST", body, headers: { "X-Requested-With": "dispatch" } });
      return response.ok ? response.json() : { error: await response.text() };
    };
    const answer = await entries.during(send().catch(() => ({ error: "The schedule could not be sent. Try again." })));
    if (answer.error) return entries.blame(box, answer.error);
    address.go({ schedule: answer.schedule });
    close(box);
  }

  const on = (type, listener) =>
    document.addEventListener(type, (event) => event.target.closest?.("#events") && listener(event), true);

  on("toggle", showMatches);
  on("input", ({ target }) => target.name === "outage" && showMatches());
  on("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("input[type=text]")) return;
    event.preventDefault(); // or it would also press whatever gets the focus
    add(event.target);
  });
  on("click", ({ target }) => {
    if (target.dataset.adds) add(byId(target.dataset.adds));
    const pasted = target.id === "schedule-use" && byId("schedule-input").value;
    if (pasted) sendSchedule("The pasted schedule", new Blob([pasted]));
  });
  on("change", async ({ target }) => {
    if (target.name === "curtail") address.go({ curtail: target.checked ? "1" : null });
    if (target.type !== "file" || !target.files.length) return;
    await sendSchedule(target.files[0].name, target.files[0]);
    target.value = ""; // so that the same file, once mended, can be chosen again
  });

  // The controls' script calls this once it has made the inputs.
  function show() {
    showChips();
    showSheet();
  }

  return { show, chip };
})();
