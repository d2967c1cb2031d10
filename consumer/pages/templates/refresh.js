async function refresh() {
  const busy = document.hidden || String(getSelection());
  try {
    if (!busy) {
      const response = await fetch(location.origin + location.pathname + location.search);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const [fresh, shown] = [page, document].map((root) => root.querySelector("main"));
      if (!fresh.isEqualNode(shown)) shown.replaceWith(fresh);
      document.getElementById("stale").hidden = true;
    }
  } catch {
    document.getElementById("stale").hidden = false;
  }
  setTimeout(refresh, 2000);
}
setTimeout(refresh, 2000);
