// Runs the clocks of [data-tick] elements, and tells the server the viewer's time zone.
(() => {
  "use strict";
  const language = document.documentElement.lang;
  const relative = new Intl.RelativeTimeFormat(language, { numeric: "auto" });
  const units = [["day", 86400], ["hour", 3600], ["minute", 60]];
  // A countdown must follow the server's clock, however wrong this computer's is.
  const received = performance.timeOrigin + (performance.getEntriesByType("navigation")[0]?.responseStart ?? 0);
  const skew = Date.parse(document.documentElement.dataset.now) - received;

  function ago(seconds) {
    const unit = units.find(([, size]) => Math.abs(seconds) >= size);
    return unit ? relative.format(-Math.round(seconds / unit[1]), unit[0]) : relative.format(0, "second");
  }

  function stopwatch(seconds) {
    const s = Math.max(0, Math.floor(seconds)), two = (n) => String(Math.floor(n)).padStart(2, "0");
    return (s >= 3600 ? `${Math.floor(s / 3600)}:${two(s % 3600 / 60)}` : Math.floor(s / 60)) + ":" + two(s % 60);
  }

  function tick() {
    for (const el of document.querySelectorAll("[data-tick]")) {
      const seconds = (Date.now() + skew - Date.parse(el.dateTime)) / 1000;
      const text = el.dataset.tick === "ago" ? ago(seconds) : stopwatch(el.dataset.tick === "until" ? -seconds : seconds);
      if (el.textContent !== text) el.textContent = text;
    }
  }

  tick();
  setInterval(tick, 1000);
  for (const event of ["htmx:afterSwap", "rehome:updated"]) document.addEventListener(event, tick);

  const zone = "rehome_zone=" + Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (!document.cookie.split("; ").includes(zone)) {
    document.cookie = zone + "; path=/; max-age=31536000; samesite=lax";
    // A page with times on it was rendered for another zone. Without cookies, never reload.
    if (document.querySelector("time") && document.cookie.includes(zone)) location.reload();
  }
})();
