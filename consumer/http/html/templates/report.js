// The list of rings sorts and pages in the browser.
const body = document.querySelector("tbody"), rows = [...body?.rows ?? []], pageSize = {{ page_size }};
let start = 0;

function turnTo(first) {
  if (first < 0 || first >= rows.length) return;
  start = first;
  rows.forEach((row, at) => { row.hidden = at < start || at >= start + pageSize; });
  document.getElementById("place").textContent = `${start + 1} to ${Math.min(start + pageSize, rows.length)} of ${rows.length}.`;
}

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
  const value = (row) => Number(row.cells[heading.cellIndex].dataset.value);
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  rows.sort((one, other) => sign * (value(one) - value(other)));
  for (const row of rows) body.append(row);
  turnTo(0);
}

// Each ring's page and exports are stored compressed, and are only unpacked when it is opened.
async function openRing() {
  const packed = document.getElementById(location.hash.slice(1).replace("ring-", "packed-"));
  const page = document.getElementById("ring");
  if (packed?.content) {
    const bytes = Uint8Array.from(atob(packed.content.textContent), (letter) => letter.charCodeAt(0));
    const opened = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
    page.innerHTML = opened.page;
    for (const link of page.querySelectorAll("[data-file]")) {
      link.href = URL.createObjectURL(new Blob([opened[link.dataset.file]], { type: "text/csv" }));
      link.download = `${location.hash.slice(1)}-${link.dataset.file}.csv`;
    }
    scrollTo(0, 0);
  }
  page.hidden = !packed?.content;
  document.getElementById("list").hidden = !page.hidden;
}

addEventListener("click", ({ target }) => {
  if (target.matches("[data-sort]")) sortBy(target.parentNode);
  if (target.matches("[data-turn]")) turnTo(start + pageSize * Number(target.dataset.turn));
});
addEventListener("hashchange", openRing);
turnTo(0);
openRing();
