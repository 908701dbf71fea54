// A click on an outage, or Enter, puts it in the address. The table's selection follows what is then on show.
"use strict";

for (const type of ["click", "keydown"]) {
  document.addEventListener(type, ({ target, key }) => {
    const name = target.closest?.("#outage-table .ag-row")?.querySelector("[col-id=name]");
    if (name && [undefined, "Enter", " "].includes(key)) dispatch.address.go({ trip: name.textContent });
  }, true);
}
