// Dash notes each stage of each callback in its store, and every component then looks whether it has changed.
// Most of those notes are never shown, and what is loading can wait until the burst is over.
"use strict";

Object.defineProperty(window, "store", {
  configurable: true,
  // Dash's own observers have subscribed by now, and the components have not.
  set(store) {
    const UNSHOWN = ["callbacks", "callbackJobs"];
    const UNHURRIED = ["loading", "isLoading"];
    const LATER_MS = 20;
    const subscribe = store.subscribe;
    store.subscribe = (listener) => {
      let seen = store.getState();
      let later = null;
      function wake() {
        clearTimeout(later);
        later = null;
        listener();
      }
      return subscribe(() => {
        const [before, now] = [seen, (seen = store.getState())];
        const changed = Object.keys(now).filter((part) => now[part] !== before[part] && !UNSHOWN.includes(part));
        if (changed.some((part) => !UNHURRIED.includes(part))) wake();
        else if (changed.length) later ??= setTimeout(wake, LATER_MS);
      });
    };
    Object.defineProperty(window, "store", { value: store, writable: true });
  },
});
