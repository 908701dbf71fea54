// Mends what screen readers and keyboards stumble on in Dash's own components. No property of theirs reaches it.
"use strict";

new MutationObserver(() => {
  const RADIOS = ".dash-options-list:has([type=radio])";
  // Radio buttons come wrapped as the options of a list box, which hides them.
  for (const group of document.querySelectorAll(`${RADIOS}[role=listbox]`)) group.role = "radiogroup";
  for (const label of document.querySelectorAll(`${RADIOS} label[aria-selected]`)) {
    label.removeAttribute("role");
    label.removeAttribute("aria-selected");
  }
  // A drop-down list takes the focus through a hidden box. Its button can take it itself.
  for (const box of document.querySelectorAll(".dash-dropdown-focus-target:enabled")) {
    box.disabled = true;
    box.nextElementSibling.tabIndex = 0;
  }
  for (const list of document.querySelectorAll(".dash-dropdown-content:not([aria-label])")) {
    list.ariaLabel = "Options";
  }
}).observe(document.body, { subtree: true, childList: true, attributeFilter: ["aria-selected"] });

// A drop-down list moves its focus a frame after an arrow key, and Enter chooses what has the focus.
// So Enter waits a frame too, or on a busy machine it would choose the option that was just left.
document.addEventListener("keyup", (event) => {
  if (event.key !== "Enter" || !event.isTrusted || !event.target.closest(".dash-dropdown-options")) return;
  event.stopPropagation();
  const again = new KeyboardEvent("keyup", { key: "Enter", bubbles: true });
  requestAnimationFrame(() => document.activeElement.dispatchEvent(again));
}, { capture: true });
