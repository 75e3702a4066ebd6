// Draws every figure from the JSON beside it, in one shared look. No trace needs WebGL.
"use strict";

const AXIS = {
  gridcolor: "#edf0f5",
  zeroline: false,
  automargin: true,
  ticks: "",
  ticklabelstandoff: 5,
  title: { standoff: 8, font: { size: 12.5 } },
};
const LOOK = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#44546a" },
    margin: { l: 10, r: 20, t: 28, b: 10 },
    xaxis: AXIS,
    yaxis: AXIS,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", bgcolor: "rgba(0,0,0,0)" },
    hovermode: "closest",
    hoverlabel: { align: "left", namelength: -1 },
  },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  // Listed in full, so that no version of plotly adds a button that uploads the figure.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// The width at which page.css turns to its layout for phones.
const NARROW = matchMedia("(max-width: 700px)");
const isNarrow = () => NARROW.matches;
const indices = (list) => [...list.keys()];

function draw(element, data, layout, config = {}) {
  return Plotly.react(element, data, { template: LOOK, ...layout }, { ...CONFIG, ...config });
}

function drawFigure(element, { data, layout }) {
  // A phone has no room for tools, and a drag there should scroll the page.
  if (!isNarrow()) return draw(element, data, layout);
  const height = layout.meta?.narrow_height ?? layout.height;
  element.style.height = `${height}px`;
  return draw(element, data, { ...layout, height, dragmode: false }, { displayModeBar: false });
}

async function drawPage() {
  for (const script of document.querySelectorAll(".block > script")) {
    const block = script.parentElement;
    const spec = JSON.parse(script.textContent);
    if (block.classList.contains("timeline")) await new Timeline(block, spec).open();
    else if (block.classList.contains("listing")) new Listing(block, spec).open();
    else await drawFigure(block.querySelector(".plot"), spec);
    // Lets the top of the page appear while the rest is drawn.
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "true";
}
