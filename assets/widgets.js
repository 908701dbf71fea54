// The browser's half of dispatch/web/widgets.py.
"use strict";

(window.dashAgGridFunctions ??= {}).formatNumber = (d3, value, spec) => {
  if (typeof value !== "number") return value ?? "";
  const text = d3.format(spec)(value);
  return /[1-9]/.test(text) ? text : text.replace(/^[+−]/, "");
};

// A folded sheet closes on Escape, and on a click elsewhere.
document.addEventListener("click", ({ target }) => {
  if (!target.isConnected || target.closest(".dash-dropdown-content")) return;
  for (const sheet of document.querySelectorAll(".folded[open]")) sheet.open = sheet.contains(target);
});
document.addEventListener("keydown", ({ key, target }) => {
  const sheet = key === "Escape" && target.closest(".folded[open]");
  if (!sheet) return;
  sheet.open = false;
  sheet.querySelector("summary").focus();
});

// One that opens low in a view comes into sight.
document.addEventListener("toggle", ({ target }) => {
  if (target.matches("#view .folded[open]")) target.querySelector(".sheet").scrollIntoView({ block: "nearest" });
}, true);

// A term's explanation opens below it, and within the window.
for (const type of ["pointerover", "focusin"]) {
  document.addEventListener(type, ({ target }) => {
    if (!target.matches?.(".term")) return;
    const { left, bottom } = target.getBoundingClientRect();
    target.style.setProperty("--help-left", `${Math.max(Math.min(left, innerWidth - 292), 8)}px`);
    target.style.setProperty("--help-top", `${bottom + 6}px`);
  });
}
