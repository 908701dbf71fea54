// Folded sections. The address lists the open ones, so a link, a reload and Back all restore them.
"use strict";

dispatch.folds = (() => {
  const openKeys = () => (dispatch.address.params().get("open") ?? "").split(",").filter(Boolean);

  function show() {
    for (const fold of document.querySelectorAll("[data-fold]")) fold.open = openKeys().includes(fold.dataset.fold);
  }

  function remember({ target }) {
    const key = target.dataset?.fold;
    if (!key || !target.isConnected || target.open === openKeys().includes(key)) return;
    const keys = [...document.querySelectorAll("[data-fold][open]")].map((fold) => fold.dataset.fold);
    dispatch.address.go({ open: keys.join() || null });
  }

  document.addEventListener("toggle", remember, true);
  return { show };
})();
