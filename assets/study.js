// The Study view: sends its changes to the server one at a time, and shows its tables when nobody is typing.
"use strict";

dash_clientside.study = (() => {
  const OVERTAKEN = "Another study was opened meanwhile, so this change was not made.";
  const ROW_PX = 28;
  const LINE_PX = 17;
  const CHARACTER_PX = 6.8;
  const MOST_ROWS_IN_SIGHT = 16;
  const root = () => document.getElementById("study");
  const cardOf = (sheet) => root().querySelector(`[data-sheet="${sheet}"]`);
  const gridOf = (sheet) => dash_ag_grid.getApiAsync(`study-${sheet}`);
  const sheetOf = (element) => element.closest("[data-sheet]").dataset.sheet;
  const studyInAddress = () => new URLSearchParams(location.search).get("study") ?? "";
  let content = null; // the server's newest tables
  let shown = {}; // by sheet, the one in the page
  let basis = {}; // by sheet, the study that its cells belong to
  let queue = Promise.resolve();
  let waiting = 0;
  let upload = null; // the one that a question belongs to

  function rowHeightIn(sheet, row) {
    if (!row.message) return ROW_PX;
    const lines = Math.ceil((CHARACTER_PX * row.message.length) / (cardOf(sheet).clientWidth - 80));
    return LINE_PX * lines + 9;
  }

  const withEditor = (column) => ({ ...column, cellEditor: column.cellEditorParams && dispatch.ListEditor });

  // A sheet that has never had a row has no grid yet.
  function gridFor(sheet, table) {
    const place = cardOf(sheet).querySelector("[data-grid]:not([data-made])");
    if (place && !table.rows.length) return null;
    place?.toggleAttribute("data-made", true);
    if (place) dash_clientside.set_props(place.id, { children: JSON.parse(place.dataset.grid) });
    return gridOf(sheet);
  }

  async function showTable(sheet, table) {
    const grid = await gridFor(sheet, table);
    if (waiting || content?.tables[sheet] !== table || content.study !== studyInAddress()) return;
    if (shown[sheet] === table || grid?.getEditingCells().length) return;
    if (grid && (!grid.getColumnDefs()?.length || JSON.stringify(shown[sheet]?.columns) !== JSON.stringify(table.columns))) {
      grid.setGridOption("columnDefs", table.columns.map(withEditor));
    }
    // An edit leaves most tables as they were, and each that is drawn wakes all of Dash's components.
    if (grid && JSON.stringify(shown[sheet]) !== JSON.stringify(table)) {
      grid.setGridOption("rowData", structuredClone(table.rows));
      grid.refreshCells({ force: true, suppressFlash: true }); // a cell's fault may change without its value
    }
    [shown[sheet], basis[sheet]] = [table, content.study];
    const heights = table.rows.slice(0, MOST_ROWS_IN_SIGHT).map((row) => rowHeightIn(sheet, row));
    cardOf(sheet).style.setProperty("--rows-height", `${heights.reduce((sum, each) => sum + each, 0)}px`);
    cardOf(sheet).toggleAttribute("data-empty", !table.rows.length);
  }

  function showTables() {
    if (root()) for (const [sheet, table] of Object.entries(content?.tables ?? {})) showTable(sheet, table);
  }

  function addFileInputs() {
    for (const zone of root().querySelectorAll("[data-upload]:not(:has(input))")) {
      const kind = zone.dataset.upload;
      const props = { type: "file", id: `study-upload-${kind}`, multiple: !["plants", "profile"].includes(kind) };
      zone.querySelector("label").append(Object.assign(document.createElement("input"), props));
    }
  }

  // Called with nothing when the view enters the page, and then with each new content.
  function receive(newContent) {
    content = newContent;
    if (!content) [shown, basis] = [{}, {}];
    addFileInputs();
    showTables();
    return dash_clientside.no_update;
  }

  async function post(what, files) {
    const body = new FormData();
    body.set("change", JSON.stringify({ query: location.search.slice(1), what }));
    for (const file of files) body.append("files", file, "file");
    const response = await fetch("study/change", { method: "POST", body, headers: { "X-Requested-With": "dispatch" } });
    return response.ok ? response.json() : { error: await dispatch.notice.refusal(response) };
  }

  // Each change builds on the one before it. One that was meant for another study is dropped.
  function enqueue(what, files, onAnswer) {
    waiting += 1;
    root().setAttribute("aria-busy", true);
    queue = queue.then(async () => {
      const study = studyInAddress();
      const isMeant = !what.sheet || basis[what.sheet] === study;
      let answer = isMeant && (await post(what, files).catch((error) => ({ error: error.message })));
      if (!answer || study !== studyInAddress()) answer = { error: OVERTAKEN };
      if (answer.address) dispatch.address.go(answer.address);
      if (answer.notice) dispatch.notice.alert({ message: answer.notice });
      for (const sheet in what.sheet && answer.address ? basis : {}) if (basis[sheet] === study) basis[sheet] = studyInAddress();
      waiting -= 1;
      if (!root()) return;
      onAnswer(answer);
      root().setAttribute("aria-busy", waiting > 0);
      showTables();
    });
    dispatch.entries.during(queue);
  }

  function edit(sheet, what) {
    if (!shown[sheet]) return;
    const rowsSeen = shown[sheet].rows.filter((row) => !row.message).length;
    shown[sheet] = { ...shown[sheet], isEdited: true }; // the page now differs from it
    enqueue({ sheet, rows_seen: rowsSeen, ...what }, [], ({ error }) => {
      cardOf(sheet).querySelector(".refusal").textContent = error ?? "";
    });
  }

  const report = (children) => dash_clientside.set_props("study-report", { children: children ?? null });

  function say(text, kind) {
    const props = { children: text, className: "card report", "data-kind": kind };
    report({ namespace: "dash_html_components", type: "P", props });
  }

  // The browser reads a file afresh for each request, and fails if it has been saved again meanwhile.
  const held = async (file) => new File([await file.arrayBuffer()], file.name);

  async function begin(action, files = []) {
    const mostBytes = Number(root().dataset.mostBytes);
    if (files.reduce((sum, file) => sum + file.size, 0) > mostBytes) {
      const names = files.map((file) => file.name).join(", ");
      return say(`Refused: ${names}. An upload may be at most ${mostBytes / 2 ** 20} MiB. Your study is as it was.`, "refused");
    }
    document.activeElement.closest(".ag-root")?.querySelector(":focus").blur(); // or the page would follow it
    root().setAttribute("aria-busy", true);
    try {
      upload = { action, files: await Promise.all(files.map(held)), answers: [] };
    } catch {
      root().setAttribute("aria-busy", waiting > 0);
      return say("Refused: that could not be read. Choose files, not a folder. Your study is as it was.", "refused");
    }
    sendUpload();
  }

  function sendUpload(...answers) {
    const { action, files } = upload;
    const names = files.map((file) => file.name);
    upload.answers.push(...answers);
    say(`Reading ${names.join(" and ") || "the study"}…`, "working");
    enqueue({ action, names, answers: upload.answers }, files, (answer) => {
      if (answer.error) say(`${answer.error} Your study is as it was.`, "refused");
      else report(answer.report);
      setTimeout(() => document.getElementById("study-report")?.scrollIntoView({ block: "nearest" }), 100);
    });
  }

  function studyEvent(sheet, { type, data, column, oldValue, newValue, event }) {
    if (type === "cellEditingStopped") return setTimeout(showTables, 50); // Tab may open the next cell first
    if (type === "cellKeyDown") return event.key === "Enter" && event.target.querySelector(".remove")?.click();
    if (sheet === "branches") return edit(sheet, { action: "switch", branch: data.name, in_service: newValue });
    if (`${oldValue ?? ""}` === `${newValue ?? ""}`) return;
    const cell = typeof newValue === "boolean" ? newValue : `${newValue ?? ""}`;
    edit(sheet, { action: "set", cells: [[data.position, column.getColId(), cell]] });
  }

  // A block copied from a spreadsheet fills the cells to the right of the one being edited, and below it.
  async function paste(event) {
    const lines = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/);
    const cell = event.target.closest(".ag-cell");
    if (!cell || (lines.length === 1 && !lines[0].includes("\t"))) return;
    event.preventDefault();
    const sheet = sheetOf(cell);
    const grid = await gridOf(sheet);
    const top = grid.getRowNode(cell.closest(".ag-row").getAttribute("row-id")).data.position;
    const keys = shown[sheet].columns.map((column) => column.field ?? "remove");
    const left = keys.indexOf(cell.getAttribute("col-id"));
    grid.stopEditing(true);
    const cells = lines.flatMap((line, down) => line.split("\t").map((text, across) => [top + down, keys[left + across] ?? "", text]));
    if (sheet !== "branches") edit(sheet, { action: "set", cells });
  }

  function on(type, selector, listener) {
    document.addEventListener(type, (event) => {
      const element = event.target.closest?.(`#study ${selector}`);
      if (element) listener(element, event);
    });
  }

  on("change", "input[type=file]", (input) => {
    if (input.files.length) begin(input.closest("[data-upload]").dataset.upload, [...input.files]);
    input.value = ""; // or the same file, once mended, could not be chosen again
  });
  on("dragover", "[data-upload]", (_, event) => event.preventDefault());
  on("drop", "[data-upload]", (zone, event) => {
    event.preventDefault();
    if (event.dataTransfer.files.length) begin(zone.dataset.upload, [...event.dataTransfer.files]);
  });
  on("click", ".opener", (button) => begin(button.name));
  on("click", ".answer", (button) => sendUpload([button.name, button.value]));
  on("keydown", ".candidates input", (box, { key }) => key === "Enter" && box.value && sendUpload([box.name, box.value]));
  on("click", "#study-map-columns", (button) => {
    sendUpload(...[...button.parentElement.querySelectorAll("select")].map(({ name, value }) => [name, value]));
  });
  on("click", ".close", () => report(null));
  on("click", ".add", (button) => edit(sheetOf(button), { action: "add" }));
  on("click", ".remove", (button) => edit(sheetOf(button), { action: "remove", row: Number(button.value) }));
  on("click", "[data-jump]", (button) => cardOf(button.dataset.jump).scrollIntoView({ block: "center" }));
  on("paste", "[data-sheet]", (_, event) => paste(event));
  on("input", "[name=find]", async ({ value }) => (await gridOf("branches")).setGridOption("quickFilterText", value));
  addEventListener("popstate", () => root() && report(null));
  addEventListener("beforeunload", (event) => waiting && event.preventDefault());

  Object.assign(dashAgGridFunctions, { rowHeightIn, studyEvent });

  return { receive };
})();
