/**
 * Lets a map be panned, zoomed and clicked, by pointer and by keyboard.
 * @param {HTMLCanvasElement} canvas
 * @param {object} on
 * @param {(change: (map: import('./map.js').JunctionMap) => void) => void} on.view runs a change, if there is a map
 * @param {(place: import('./scene.js').Place, byPointer: boolean) => void} on.choose
 * @param {() => void} on.play
 */
export function handleGestures(canvas, on) {
  const clickPixels = 4;
  let moved = 0;
  canvas.addEventListener('pointerdown', (event) => {
    moved = 0;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener('pointermove', (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    moved += Math.hypot(event.movementX, event.movementY);
    on.view((map) => map.pan(event.movementX, event.movementY));
  });
  canvas.addEventListener('click', (event) => {
    if (moved < clickPixels) on.view((map) => on.choose(map.place(event.offsetX, event.offsetY), true));
  });
  canvas.addEventListener('wheel', (event) => {
    event.preventDefault();
    on.view((map) => map.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, map.place(event.offsetX, event.offsetY)));
  }, { passive: false });

  /** @type {Record<string, ((map: import('./map.js').JunctionMap) => void) | undefined>} */
  const keys = {
    ArrowLeft: (map) => map.pan(40, 0),
    ArrowRight: (map) => map.pan(-40, 0),
    ArrowUp: (map) => map.pan(0, 40),
    ArrowDown: (map) => map.pan(0, -40),
    '+': (map) => map.zoom(1.4),
    '=': (map) => map.zoom(1.4),
    '-': (map) => map.zoom(1 / 1.4),
    Enter: (map) => on.choose(map.centre, false),
    ' ': on.play,
  };
  canvas.addEventListener('keydown', (event) => {
    const change = keys[event.key];
    if (!change || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    on.view(change);
  });
}
