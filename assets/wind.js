// Both directions of the boxes that hold one width for each history, as in `bandwidth=A:0,5;B:2`.
"use strict";

dash_clientside.wind = (() => {
  function decoded(text) {
    try {
      return decodeURIComponent(text);
    } catch {
      return text;
    }
  }

  function widths(values, _address, ids) {
    if (!ids.length) return [];
    const key = ids[0].widths;
    const parts = (dispatch.address.params().get(key) ?? "").split(";");
    const given = new Map(parts.map((part) => part.split(":").map(decoded)));
    const shown = ids.map((id) => given.get(decoded(id.history)) ?? "");
    const texts = values.map((value) => value?.trim());
    const triggers = dash_clientside.callback_context.triggered.map((trigger) => trigger.prop_id);
    const isEdited = !texts.includes(undefined) && triggers.some((trigger) => trigger.endsWith("}.value"));
    if (!isEdited) document.getElementsByName(key).forEach(dispatch.entries.clear);
    if (!isEdited) return shown.map((text, k) => (text === values[k] ? dash_clientside.no_update : text));
    if (texts.some((text, k) => text !== shown[k])) {
      const encoded = (text) => encodeURIComponent(text).replaceAll("%2C", ",");
      const pairs = ids.flatMap((id, k) => (texts[k] ? [`${id.history}:${encoded(texts[k])}`] : []));
      setTimeout(dispatch.entries.propose, 0, { [key]: pairs.join(";") || null });
    }
    return values.map(() => dash_clientside.no_update);
  }

  return { widths };
})();
