// What ipywidgets cannot say from Python: labels for screen readers, and uploads of any size.
(() => {
  if (window.hawkeskitDisplay) return;
  window.hawkeskitDisplay = true;

  function set(element, name, value) {
    if (value && element.getAttribute(name) !== value) element.setAttribute(name, value);
  }

  function label() {
    for (const box of document.getElementsByClassName("hawkeskit-live")) {
      for (const slider of box.querySelectorAll(".widget-slider")) {
        const handle = slider.querySelector("[role=slider]");
        if (!handle) continue;
        set(handle, "aria-label", slider.querySelector(".widget-label").textContent);
        set(handle, "aria-valuetext", slider.querySelector(".widget-readout").textContent);
      }
      for (const picture of box.querySelectorAll("img.widget-image")) {
        set(picture, "alt", box.querySelector(".hawkeskit-alt")?.textContent);
      }
      for (const text of box.querySelectorAll(".hawkeskit-announced")) set(text, "role", "status");
    }
  }
  const changes = { subtree: true, childList: true, attributeFilter: ["aria-valuetext"] };
  new MutationObserver(label).observe(document.body, changes);
  label();

  // The server drops a message over 10 MiB, so a file goes in parts, through a hidden text box.
  // Python answers in the same box, with "more" if it wants the next part. See _upload.py.
  const PART = 2 ** 21;
  let latest = null;

  async function send(file, box) {
    latest = file;
    for (let offset = 0; latest === file && box.isConnected; offset += PART) {
      const reader = new FileReader();
      reader.readAsDataURL(file.slice(offset, offset + PART));
      await new Promise((done) => (reader.onloadend = done));
      const data = reader.error ? null : reader.result.split(",")[1] || "";
      box.value = JSON.stringify({ name: file.name, size: file.size, offset, data, at: Date.now() });
      box.dispatchEvent(new Event("change", { bubbles: true }));
      while (box.isConnected && box.value.startsWith("{")) {
        await new Promise((done) => setTimeout(done, 20));
      }
      if (box.value !== "more") return;
    }
  }

  function choose(event) {
    const control = event.target.closest?.("button")?.closest(".hawkeskit-upload");
    if (!control) return;
    event.stopPropagation();
    const input = Object.assign(document.createElement("input"), { type: "file" });
    input.onchange = () => input.files[0] && send(input.files[0], control.querySelector("textarea"));
    input.click();
  }
  document.addEventListener("click", choose, true);
})();
