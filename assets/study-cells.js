// How the cells of the Study view's tables are drawn and edited.
"use strict";

Object.assign((window.dashAgGridFunctions ??= {}), {
  isMessage: (row) => Boolean(row.message),
  faultAt: ({ data, colDef }) => data?.faults?.[colDef.field] ?? {},
  placeholderAt: ({ data, colDef }) => ({ "--hint": JSON.stringify(data.hints?.[colDef.field] ?? "") }),
});

Object.assign((window.dashAgGridComponentFunctions ??= {}), {
  CellMessage: ({ data }) =>
    React.createElement("div", { className: "cell-message", role: "gridcell" }, data.message),
  RemoveRow: ({ data }) => {
    const title = `Remove ${data.name ?? "this row"}`;
    const props = { className: "remove", value: data.position, title, "aria-label": title, tabIndex: -1 };
    return React.createElement("button", props, "×");
  },
});

// The browser's own list, since a short table would cut AG Grid's off.
dispatch.ListEditor = class {
  init({ values, value, stopEditing }) {
    this.list = document.createElement("select");
    this.list.append(...[...new Set([...values, value ?? ""])].map((text) => new Option(text, text)));
    this.list.value = value ?? "";
    // Arrow keys move through the closed list, and Enter then settles it.
    let isByKey = false;
    this.list.onkeydown = () => (isByKey = true);
    this.list.onpointerdown = () => (isByKey = false);
    this.list.onchange = () => isByKey || stopEditing(true);
  }

  getGui() {
    return this.list;
  }

  getValue() {
    return this.list.value;
  }

  afterGuiAttached() {
    this.list.focus();
  }
};
