// Mends markup of Dash's own components that screen readers stumble on. No property of theirs reaches it.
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
