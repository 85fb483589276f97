// An explorer's slider chooses among frames that were drawn when the site was built.
addEventListener("DOMContentLoaded", () => {
  for (const explorer of document.querySelectorAll(".explorer")) {
    const frames = JSON.parse(explorer.dataset.frames);
    const [slider, readout, picture, caption] = ["input", "output", "img", "figcaption"].map(
      (tag) => explorer.querySelector(tag),
    );
    const preload = () => frames.forEach((frame) => (new Image().src = frame.picture));
    slider.addEventListener("focus", preload, { once: true });
    slider.addEventListener("pointerenter", preload, { once: true });
    slider.addEventListener("input", () => {
      const frame = frames[slider.value];
      readout.textContent = frame.value;
      slider.setAttribute("aria-valuetext", frame.value);
      picture.src = frame.picture;
      picture.alt = explorer.dataset.description;
      caption.textContent = frame.caption;
    });
  }
});
