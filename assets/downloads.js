// A download shows its progress, can be cancelled, and says so if it fails. dispatch/web/download.py has the format.
"use strict";

dispatch.downloads = (() => {
  const KEPT_MS = 60_000; // for the browser to copy the file
  const NEW_LINE = 10;
  const running = new Map(); // from a link's address to the means of cancelling it
  const create = (tag, properties) => Object.assign(document.createElement(tag), properties);

  // Passes on each line of news, and gives the last one with the file that follows it.
  async function received(response, onNews) {
    const reader = response.body.getReader();
    const parts = [];
    const line = [];
    let news = {};
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      let start = 0;
      while (!news.name && start < chunk.value.length) {
        const byte = chunk.value[start++];
        if (byte !== NEW_LINE) line.push(byte);
        else onNews((news = JSON.parse(new TextDecoder().decode(Uint8Array.from(line.splice(0))))));
      }
      parts.push(chunk.value.subarray(start));
    }
    const file = new Blob(parts, { type: "application/octet-stream" });
    return news.error || file.size === news.bytes ? { ...news, file } : { error: "It was cut short. Try again." };
  }

  function save(name, file) {
    const href = URL.createObjectURL(file);
    create("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
  }

  async function start({ href, textContent: label }) {
    if (running.has(href)) return;
    const [row, words, bar] = [create("li"), create("span"), create("progress", { max: 1, title: "Progress" })];
    const show = ({ progress, doing }) => {
      words.textContent = `Making “${label}”${doing ? `: ${doing[0].toLowerCase()}${doing.slice(1)}` : ""}…`;
      if (progress) bar.value = progress;
    };
    show({});
    row.append(words, bar);
    document.getElementById("downloads").append(row);
    const { signal } = running.set(href, new AbortController()).get(href);
    dispatch.panels.show();
    const { error, name, file } = await fetch(`${href}&with-progress=1`, { signal, cache: "no-store" })
      .then(async (response) => (response.ok ? received(response, show) : { error: await dispatch.notice.refusal(response) }))
      .catch(() => ({ error: "The server is not answering. Try again." }));
    running.delete(href);
    row.remove();
    dispatch.panels.show();
    if (signal.aborted) return;
    if (error) dispatch.notice.alert({ message: `The download “${label}” failed. ${error}` });
    else save(name, file);
  }

  return { start, isRunning: () => running.size > 0, cancel: () => running.forEach((each) => each.abort()) };
})();
