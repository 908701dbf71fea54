// Dash notes each stage of each callback in its store, and every component then looks whether it has changed.
// None of them shows those notes, so they are woken only when something else is new.
"use strict";

Object.defineProperty(window, "store", {
  configurable: true,
  // Dash's own observers have subscribed by now, and the components have not.
  set(store) {
    const UNSHOWN = ["callbacks", "callbackJobs"];
    const subscribe = store.subscribe;
    store.subscribe = (listener) => {
      let seen = store.getState();
      return subscribe(() => {
        const [before, now] = [seen, (seen = store.getState())];
        if (Object.keys(now).some((part) => now[part] !== before[part] && !UNSHOWN.includes(part))) listener();
      });
    };
    Object.defineProperty(window, "store", { value: store, writable: true });
  },
});
