async () => {
  const { violations } = await axe.run({ resultTypes: ["violations"], preload: false });
  const faults = violations
    .filter((v) => v.impact === "serious" || v.impact === "critical")
    .flatMap((v) => v.nodes.map((node) => `${v.id}: ${node.html}\n  ${node.failureSummary}`));
  const { scrollWidth, clientWidth } = document.documentElement;
  if (scrollWidth > clientWidth) faults.push(`the page is ${scrollWidth}px wide in a window of ${clientWidth}px`);
  return faults.join("\n");
}
