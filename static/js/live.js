// Keeps every [data-live] region current over one event stream, which is open only while the
// tab is visible: browsers allow six connections per host.
(() => {
  "use strict";
  const SILENCE_MS = 40000; // the server speaks every 15 s, so this much silence is a dead connection
  let source, wanted = "", timer, failures = 0;

  // morph makes old look like fresh with the fewest changes, so focus, selection, typed text
  // and open <details> survive an update.
  function morph(old, fresh) {
    const olds = [...old.childNodes], news = [...fresh.childNodes];
    news.forEach((node, i) => {
      if (!olds[i]) old.append(node);
      else if (!same(olds[i], node)) olds[i].replaceWith(node);
      else if (node.nodeType !== Node.ELEMENT_NODE) {
        if (olds[i].nodeValue !== node.nodeValue) olds[i].nodeValue = node.nodeValue;
      } else {
        copyAttributes(olds[i], node);
        if (!node.matches("textarea, [data-tick]")) morph(olds[i], node);
      }
    });
    olds.slice(news.length).forEach((node) => node.remove());
  }

  // A control that would act on something else is a new control: it must not inherit the focus.
  function same(a, b) {
    return a.nodeName === b.nodeName && (a.nodeType !== Node.ELEMENT_NODE ||
      ["id", "hx-get", "hx-post", "data-tick"].every((name) => a.getAttribute(name) === b.getAttribute(name)));
  }

  function copyAttributes(old, fresh) {
    if (old.localName === "details") fresh.open = old.open;
    if (old.classList.contains("htmx-request")) fresh.classList.add("htmx-request");
    for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }

  const regions = () => [...document.querySelectorAll("[data-live]")];

  function update({ name, html }) {
    for (const region of regions().filter((r) => r.dataset.live === name)) {
      const template = document.createElement("template");
      template.innerHTML = html;
      morph(region, template.content);
      htmx.process(region);
    }
    document.dispatchEvent(new Event("rehome:updated"));
  }

  function heard() {
    failures = 0;
    document.getElementById("offline").hidden = true;
    document.documentElement.dataset.stream = "open";
    clearTimeout(timer);
    timer = setTimeout(lost, SILENCE_MS);
  }

  function lost() {
    close();
    document.getElementById("offline").hidden = failures < 1;
    timer = setTimeout(connect, Math.min(500 * 2 ** failures++, 8000));
  }

  function close() {
    source?.close();
    source = undefined;
    clearTimeout(timer);
    document.documentElement.dataset.stream = "closed";
  }

  function connect() {
    const query = new URLSearchParams([...new Set(regions().map((r) => r.dataset.live))].map((name) => ["region", name]));
    if (document.hidden || !query.size) return close();
    query.set("page", location.pathname + location.search);
    if (source && wanted === query.toString()) return;
    close();
    wanted = query.toString();
    source = new EventSource("/live?" + wanted);
    source.onopen = heard;
    source.onerror = lost;
    source.addEventListener("ping", heard);
    source.addEventListener("region", (event) => { heard(); update(JSON.parse(event.data)); });
    source.addEventListener("reload", () => { close(); location.reload(); });
  }

  for (const event of ["visibilitychange", "htmx:afterSettle", "rehome:updated"]) document.addEventListener(event, connect);
  addEventListener("pageshow", connect);
  addEventListener("pagehide", close);
  connect();
})();
