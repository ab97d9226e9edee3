// Draws each figure from the JSON inside it.
const DRAW = {
  curve: drawCurve, bars: drawBars, rounds: drawRounds, histograms: drawHistograms,
  network: drawNetwork, waterfall: drawWaterfall, parties: drawParties,
};

for (const figure of document.querySelectorAll("figure[data-kind]")) {
  DRAW[figure.dataset.kind](figure.querySelector(".drawing"), JSON.parse(figure.querySelector("script").textContent));
}
// Charts that share a row learn their width only once all of them are in place.
for (const drawn of Object.values(Chart.instances)) drawn.resize();
