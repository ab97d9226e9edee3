// The charts, drawn with Chart.js. Their numbers are floats; exact amounts stand in the tables.
Object.assign(Chart.defaults, {
  animation: false,
  maintainAspectRatio: false,
  locale: "en-US",
  color: COLOURS.muted,
  borderColor: COLOURS.grid,
  devicePixelRatio: Math.max(2, window.devicePixelRatio), // sharp on paper
});
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.labels.boxHeight = 0;

const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 }).format;
const inUnit = (text, currency) => (currency ? `${text} (${currency})` : text);

function axis(text, more = {}) {
  const ticks = { callback: (value) => compact(value), maxTicksLimit: 7, includeBounds: false, ...more.ticks };
  return { type: "linear", beginAtZero: true, title: { display: Boolean(text), text }, ...more, ticks };
}

function chart(place, label, height, config) {
  const canvas = html("canvas", { role: "img", "aria-label": label });
  const frame = html("div", { class: "chart" }, canvas);
  frame.style.height = `${height}px`;
  place.append(frame);
  return new Chart(canvas, config);
}

// Shades regimes b and d, and names each above the plot.
function regimeMarks(regimes, named) {
  return {
    id: "regimes",
    beforeDatasetsDraw({ ctx, chartArea: area, scales: { x } }) {
      ctx.save();
      Object.assign(ctx, { textAlign: "center", font: `600 12px ${Chart.defaults.font.family}` });
      let free = -Infinity;
      for (const { regime, from, to } of regimes) {
        const left = x.getPixelForValue(from);
        const right = to === null ? area.right : x.getPixelForValue(to);
        ctx.fillStyle = { b: "#0b7a7514", d: "#8a94a322" }[regime] ?? "transparent";
        ctx.fillRect(left, area.top, right - left, area.height);
        const middle = Math.max((left + right) / 2, free);
        ctx.fillStyle = COLOURS.ink;
        if (named) ctx.fillText(`(${regime})`, middle, area.top - 7);
        free = middle + 22;
      }
      ctx.restore();
    },
  };
}

function drawCurve(place, { currency, points, segments, regimes }) {
  const end = points.at(-1).fund * 1.1;
  const x = (text) => axis(text, { max: end });
  const sameWidth = { afterFit: (scale) => (scale.width = 70) };
  const tooltip = { callbacks: { title: ([item]) => item && `Fund ${item.parsed.x.toLocaleString("en-US")}` } };
  const interaction = { mode: "index", intersect: false };
  const line = (label, field, colour, more) => ({
    label, borderColor: colour, backgroundColor: colour, borderWidth: 2.5, pointRadius: 0, ...more,
    data: [...points.map((point) => ({ x: point.fund, y: point[field] })), { x: end, y: 0 }],
  });
  place.append(key({ setoff: "After set-off, S(δ)", netting: "After netting, N(δ)" }));
  chart(place, "The debt left for each size of fund", 350, {
    type: "line",
    data: {
      datasets: [
        line("After netting, N(δ)", "after_netting", COLOURS.netting, { borderDash: [6, 5], borderWidth: 2 }),
        line("After set-off, S(δ)", "after_setoff", COLOURS.ours),
      ],
    },
    options: {
      interaction,
      layout: { padding: { top: 22 } },
      plugins: { tooltip, legend: { display: false } },
      scales: { x: x(""), y: axis(inUnit("Debt left", currency), sameWidth) },
    },
    plugins: [regimeMarks(regimes, true)],
  });
  const steps = segments.map((segment) => ({ x: segment.from, y: segment.discharged_per_unit }));
  // Very long chains carry very little, and on an even scale would flatten all the rest.
  const steep = steps[0].y > 8;
  const floor = steep ? 0.6 : 0;
  const data = [...steps, { x: segments.at(-1).to, y: floor }];
  const doubling = (scale) => {
    const powers = Math.floor(Math.log2(steps[0].y)) + 1;
    scale.ticks = Array.from({ length: powers }, (_, power) => ({ value: 2 ** power }));
  };
  const heights = steep ? { type: "logarithmic", min: floor, max: steps[0].y, afterBuildTicks: doubling } : {};
  const look = { borderColor: COLOURS.ours, backgroundColor: "#0b7a7540", borderWidth: 1.5, pointRadius: 0 };
  chart(place, "The debt that each further unit of the fund discharges", 175, {
    type: "line",
    data: { datasets: [{ label: "Each further unit discharges", data, stepped: true, fill: true, ...look }] },
    options: {
      interaction,
      plugins: { tooltip: { ...tooltip, filter: (item) => item.parsed.y >= 1 }, legend: { display: false } },
      scales: {
        x: x(inUnit("Fund δ", currency)),
        y: axis(["Each further unit", "discharges"], { ...sameWidth, ...heights, ticks: { precision: 0, maxTicksLimit: 6 } }),
      },
    },
    plugins: [regimeMarks(regimes, false)],
  });
}

function drawBars(place, { labels, values, texts, ours, currency }) {
  const atEnds = {
    id: "texts",
    afterDatasetsDraw(bars) {
      Object.assign(bars.ctx, { fillStyle: COLOURS.ink, textAlign: "left", textBaseline: "middle" });
      bars.getDatasetMeta(0).data.forEach((bar, i) => bars.ctx.fillText(texts[i], bar.x + 6, bar.y));
    },
  };
  const colours = labels.map((_, i) => (ours.includes(i) || !ours.length ? COLOURS.ours : COLOURS.other));
  chart(place, labels.map((label, i) => `${label}: ${texts[i]}`).join("; "), 55 + 30 * labels.length, {
    type: "bar",
    data: { labels: labels.map((label) => shortened(label, 40)), datasets: [{ data: values, backgroundColor: colours }] },
    options: {
      indexAxis: "y",
      layout: { padding: { right: 12 + 7 * Math.max(...texts.map((text) => text.length)) } },
      plugins: { legend: { display: false } },
      scales: { x: axis(currency), y: { grid: { display: false }, ticks: { autoSkip: false, color: COLOURS.ink } } },
    },
    plugins: [atEnds],
  });
}

function drawRounds(place, { labels, series }) {
  const colours = [COLOURS.other, COLOURS.ours, COLOURS.netting, COLOURS.provider];
  const datasets = series.map(({ label, values }, i) => ({
    label, borderColor: colours[i], backgroundColor: colours[i], borderWidth: 2, pointRadius: labels.length > 30 ? 0 : 3,
    data: values.map((value) => (value === null ? null : 100 * value)),
  }));
  chart(place, "The providers' shares in each round", 320, {
    type: "line",
    data: { labels: labels.map((label) => shortened(label, 20)), datasets },
    options: { interaction: { mode: "index", intersect: false }, scales: { y: axis("%") } },
  });
}

const BINS = 14;

function drawHistograms(place, { series, currency }) {
  place.classList.add("pair");
  for (const { label, values } of series) {
    const least = values.reduce((a, b) => Math.min(a, b));
    const width = (values.reduce((a, b) => Math.max(a, b)) - least) / BINS;
    const bins = Array(width ? BINS : 1).fill(0);
    for (const value of values) bins[width && Math.min(BINS - 1, Math.floor((value - least) / width))] += 1;
    const data = bins.map((runs, i) => ({ x: least + (i + 0.5) * width, y: runs }));
    const ends = width ? { min: least, max: least + BINS * width } : {};
    const title = ([{ parsed }]) => `${compact(parsed.x - width / 2)} to ${compact(parsed.x + width / 2)}`;
    chart(place, `${label} in each run`, 200, {
      type: "bar",
      data: {
        datasets: [{ label: "Runs", data, backgroundColor: COLOURS.ours }],
      },
      options: {
        datasets: { bar: { barPercentage: 1, categoryPercentage: 0.93 } },
        plugins: { legend: { display: false }, tooltip: { callbacks: { title } } },
        scales: {
          x: axis(inUnit(label, currency), { beginAtZero: false, offset: !width, grid: { display: false }, ...ends }),
          y: axis("Runs", { ticks: { precision: 0 } }),
        },
      },
    });
  }
}
