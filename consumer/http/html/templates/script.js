// Zoom and pan change a drawing's viewBox. Its dots and labels keep their size on the screen.
function view(svg, x, y, width) {
  const scale = Math.min(Math.max(width / {{ width }}, 0.05), 2);
  svg.setAttribute("viewBox", [x, y, scale * {{ width }}, scale * {{ height }}].join(" "));
  svg.style.setProperty("--scale", Math.min(scale, 1));
}

function zoom(svg, factor, across = 0.5, down = 0.5) {
  const box = svg.viewBox.baseVal;
  const scale = Math.min(Math.max(box.width * factor / {{ width }}, 0.05), 2);
  const [width, height] = [scale * {{ width }}, scale * {{ height }}];
  view(svg, box.x + (box.width - width) * across, box.y + (box.height - height) * down, width);
}

const pointers = new Map();
let dragged = 0;

addEventListener("wheel", (event) => {
  const svg = event.target.closest("svg.ring");
  if (!svg || !(event.ctrlKey || svg === document.activeElement)) return;
  event.preventDefault();
  const place = svg.getBoundingClientRect();
  zoom(svg, Math.exp(event.deltaY / 400), (event.x - place.x) / place.width, (event.y - place.y) / place.height);
}, { passive: false });

addEventListener("pointerdown", (event) => {
  const svg = event.target.closest("svg.ring");
  dragged = 0;
  if (svg) pointers.set(event.pointerId, { svg, x: event.x, y: event.y });
});

addEventListener("pointermove", (event) => {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const { svg } = last, box = svg.viewBox.baseVal;
  const other = [...pointers.values()].find((pointer) => pointer !== last);
  const from = (point) => Math.hypot(point.x - other.x, point.y - other.y) || 1;
  const unit = box.width / svg.getBoundingClientRect().width;
  if (other) zoom(svg, from(last) / from(event));
  else view(svg, box.x - (event.x - last.x) * unit, box.y - (event.y - last.y) * unit, box.width);
  dragged += Math.hypot(event.x - last.x, event.y - last.y);
  Object.assign(last, { x: event.x, y: event.y });
});

for (const end of ["pointerup", "pointercancel"]) addEventListener(end, (event) => pointers.delete(event.pointerId));
addEventListener("dragstart", (event) => event.target.closest?.("svg.ring") && event.preventDefault());

addEventListener("click", (event) => {
  const figure = event.target.closest("figure"), svg = figure?.querySelector("svg.ring");
  const factor = event.target.dataset?.zoom;
  if (dragged > 5) event.preventDefault();
  else if (factor === "0") view(svg, 0, 0, {{ width }});
  else if (factor) zoom(svg, Number(factor));
  else if (event.target.matches("line")) figure.querySelector("output").textContent = event.target.textContent;
});

// A worker's page is fetched again, and is only replaced when it has changed and is not in use.
let shown = document.querySelector("main").innerHTML;

async function refresh() {
  const isInUse = document.hidden || String(getSelection()) || pointers.size || document.activeElement.matches("main input");
  try {
    if (!isInUse) {
      const response = await fetch(location.origin + location.pathname + location.search);
      const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
      if (fresh.innerHTML !== shown) {
        const box = document.querySelector("svg.ring")?.viewBox.baseVal, svg = fresh.querySelector("svg.ring");
        shown = fresh.innerHTML;
        if (box && svg) view(svg, box.x, box.y, box.width);
        document.querySelector("main").replaceWith(fresh);
      }
      document.getElementById("stale").hidden = true;
    }
  } catch {
    document.getElementById("stale").hidden = false;
  }
  setTimeout(refresh, 2000);
}

if (document.getElementById("stale")) setTimeout(refresh, 2000);
