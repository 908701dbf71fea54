// A link or button that a panel made belongs to that panel's answer. A click on it waits for what was
// typed before it, and for the answer to that, so that it never acts on an earlier question.
"use strict";

(() => {
  const OF_AN_ANSWER = "a[download], [data-go]";
  let hasLeftBox = false;

  function act(element) {
    if (element.matches("[data-go]")) dispatch.address.go(JSON.parse(element.dataset.go));
    else if (element.getAttribute("href")) dispatch.downloads.start(element);
  }

  // Unpin, or a link to another view, means the same under any answer.
  const carriesValues = ({ dataset }) => !dataset.go || Object.entries(JSON.parse(dataset.go)).some(([key, value]) => key !== "view" && value !== null);

  // The new answer brings its own button, which is known by its words.
  async function actOnceAnswered(clicked, panel) {
    const place = panel.outputs.map((id) => `#${id}`).find((selector) => clicked.closest(selector));
    const holder = clicked.closest(place);
    if (holder.ariaBusy === "true") return;
    holder.ariaBusy = "true";
    await dispatch.entries.settled();
    const typo = dispatch.entries.faultyBox();
    typo?.focus();
    const isAnswered = !typo && (await dispatch.panels.answered(panel));
    holder.ariaBusy = null;
    if (!isAnswered) return;
    const candidates = document.querySelectorAll(`:is(${place}, ${place} *):is(${OF_AN_ANSWER})`);
    const successor = [...candidates].find((each) => each.textContent === clicked.textContent);
    if (successor) act(successor);
  }

  document.addEventListener("pointerdown", () => (hasLeftBox = document.activeElement.matches("input:not([type=range])")), true);
  document.addEventListener("click", (event) => {
    const element = event.target.closest(OF_AN_ANSWER);
    const isForNewTab = element?.href && (event.ctrlKey || event.metaKey || event.shiftKey);
    if (!element || isForNewTab) return;
    event.preventDefault();
    const panel = dispatch.panels.makerOf(element);
    const mayChange = hasLeftBox || dispatch.entries.isWaiting() || panel?.state !== "current";
    if (panel && mayChange && carriesValues(element)) actOnceAnswered(element, panel);
    else act(element);
  });
})();
