// The one place where the page says what is wrong, and its patience with a server that has gone away.
"use strict";

dispatch.notice = dash_clientside.notice = (() => {
  const OFFLINE = "The server is not answering. The page keeps trying, and will catch up by itself.";
  const CANCELLED = "Cancelled. Anything greyed out belongs to earlier inputs.";
  const DROPPED = "The server's processes do not share a signing secret. Restart the server, then reload the page.";
  const NOT_TAKEN = "The server is running, but breaks off this upload. It may have no room for temporary files.";
  const RETRY_MS = 700;
  const MOST_REFUSALS = 2;
  const GATEWAY_ERRORS = [502, 503, 504];
  let waitingRequests = 0;
  let alerted = "";

  function current() {
    if (waitingRequests) return ["offline", OFFLINE];
    const failure = dispatch.address.error() || dispatch.panels.inState("failed")[0]?.message;
    if (failure) return ["failed", failure];
    if (alerted) return ["alert", alerted];
    return dispatch.panels.inState("cancelled").length ? ["cancelled", CANCELLED] : ["", ""];
  }

  function show() {
    const text = document.getElementById("notice");
    if (!text) return;
    const [kind, message] = current();
    if (text.textContent !== message) text.textContent = message;
    text.parentElement.dataset.kind = kind;
    const kept = [...dispatch.address.params()].filter(([key]) => key === "study" || key === "from");
    text.parentElement.querySelector(".afresh").href = `?${new URLSearchParams(dispatch.address.study() ? kept : [])}`;
  }

  function alert(error) {
    alerted = error?.message ?? "";
    show();
  }

  dispatch.address.onChange(({ byUser }) => {
    if (byUser) alerted = "";
  });
  document.addEventListener("click", (event) => {
    if (event.target.closest("#view :is(button, a[download]), .notice .dismiss") && alerted) alert(null);
    if (!event.target.closest("#retry")) return;
    if (dispatch.address.error()) dispatch.address.reopen();
    else dispatch.panels.retry();
  });

  // A server process with another signing secret ends a job's polling with nothing at all.
  function noticeIfDropped(url, options, response) {
    const isDropped = response.status === 204 && `${url}`.includes("cacheKey=");
    if (isDropped) dispatch.panels.drop(JSON.parse(options.body).inputs[0].id, DROPPED);
    return response;
  }

  // The server's own refusals are a sentence. A proxy's are a page.
  async function refusal(response) {
    const isSentence = response.headers.get("Content-Type")?.startsWith("text/plain") && response.status >= 500;
    return isSentence ? (await response.text()).trim() : `The server refused this (${response.status} ${response.statusText}).`;
  }

  // Dash gives a callback up for good when its request fails. Ours are all safe to send again.
  const plainFetch = window.fetch.bind(window);
  window.fetch = async (url, options) => {
    if (!/_dash-update-component|study\/change/.test(`${url}`)) return plainFetch(url, options);
    const attempt = () => plainFetch(url, options).catch(() => null);
    const isAnswer = (response) => response && !GATEWAY_ERRORS.includes(response.status);
    let response = await attempt();
    if (isAnswer(response)) return noticeIfDropped(url, options, response);
    waitingRequests += 1;
    show();
    for (let refusals = 0; !isAnswer(response) && refusals < MOST_REFUSALS; ) {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      const isUp = options.body instanceof FormData && (await plainFetch("healthz").catch(() => null))?.ok;
      response = await attempt();
      refusals = isUp ? refusals + 1 : 0;
    }
    waitingRequests -= 1;
    // A restarted server may no longer honour the handles of jobs that were running.
    if (!waitingRequests) setTimeout(dispatch.panels.refresh, 0, ["idle", "working", "failed"]);
    if (!isAnswer(response)) throw new Error(NOT_TAKEN);
    return response;
  };

  return { show, alert, refusal };
})();
