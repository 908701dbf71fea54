// Named cases: a name for the whole address, and the list of them. dispatch/web/cases.py is the server's half.
"use strict";

(() => {
  const { address } = dispatch;
  const byId = (id) => document.getElementById(id);
  const create = (tag, properties, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  };
  const button = (textContent, onclick, properties) =>
    create("button", { type: "button", className: "button", textContent, onclick, ...properties });
  const say = (...parts) => byId("cases-word").replaceChildren(...parts);
  let newest = 0;
  let isSaving = false;
  let isJustSaved = false; // so that the second half of a double click is no second wish

  // Whether the server did as it was asked.
  async function ask(wish) {
    const headers = { "Content-Type": "application/json", "X-Requested-With": "dispatch" };
    const turn = ++newest;
    const answer = await fetch("cases", wish ? { method: "POST", headers, body: JSON.stringify(wish) } : { cache: "no-store" })
      .then(async (response) => (response.ok ? response.json() : { error: await dispatch.notice.refusal(response) }))
      .catch(() => ({ error: "The server is not answering. Try again." }));
    if (answer.error) {
      const offer = answer.isTaken ? [button("Replace it", () => save("replace"))] : [];
      say(create("span", { className: "danger", textContent: answer.error }), ...offer);
    } else if (turn === newest) showList(answer);
    return !answer.error;
  }

  async function save(action) {
    if (isSaving || isJustSaved) return;
    const name = byId("case-name").value;
    isSaving = true;
    await dispatch.entries.settled();
    isJustSaved = await ask({ action, name, query: `${address.params()}` });
    isSaving = false;
    if (!isJustSaved) return;
    byId("case-name").value = "";
    byId("case-name").focus();
    say(`Saved “${name.trim()}”.`);
  }

  function offerToRemove(name) {
    const remove = async () => {
      if (await ask({ action: "remove", name })) say(`Removed “${name}”.`);
      byId("case-name").focus();
    };
    const confirm = button("Remove it", remove);
    say(create("span", { textContent: `Remove “${name}” for everyone?` }), confirm);
    confirm.focus();
  }

  function open(event, query) {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const wanted = new URLSearchParams(query);
    const keys = [...new URLSearchParams(location.search).keys(), ...wanted.keys()];
    address.go(Object.fromEntries(keys.map((key) => [key, wanted.getAll(key)])));
    byId("cases").open = false;
    byId("cases").querySelector("summary").focus();
  }

  function row({ name, query, description, saved_at }) {
    const when = new Date(saved_at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
    const link = create(
      "a",
      { href: `?${query}`, onclick: (event) => open(event, query) },
      create("strong", { textContent: name }),
      create("span", { className: "note", textContent: `${description} · saved ${when}` }),
    );
    return create("li", {}, link, button("×", () => offerToRemove(name), { ariaLabel: `Remove ${name}` }));
  }

  function showList({ cases, unreadable }) {
    const note = (textContent) => create("li", { className: "note", textContent });
    const notes = unreadable ? [note(`Saved cases that the server cannot read: ${unreadable}.`)] : [];
    if (!cases.length && !unreadable) notes.push(note("None yet. A case keeps the study, the view and all its settings, for everyone on this server."));
    byId("cases-list").replaceChildren(...cases.map(row), ...notes);
  }

  function startAfresh() {
    isJustSaved = false;
    say();
  }

  function build() {
    const box = create("input", { id: "case-name", type: "text", placeholder: "Name this case", ariaLabel: "Name this case", autocomplete: "off", oninput: startAfresh });
    const onsubmit = (event) => {
      event.preventDefault();
      save("save");
    };
    byId("cases-sheet").append(
      create("form", { className: "entry", onsubmit }, box, button("Save", null, { type: "submit", className: "button primary" })),
      create("p", { id: "cases-word", role: "status" }),
      create("ul", { id: "cases-list", ariaLabel: "Saved cases" }),
    );
  }

  document.addEventListener("toggle", ({ target }) => {
    if (target.id !== "cases" || !target.open) return;
    if (!byId("case-name")) build();
    startAfresh();
    ask();
  }, true);
})();
