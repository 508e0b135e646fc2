/**
 * Clears a canvas at its size on the screen, and returns what to draw with.
 * @param {HTMLCanvasElement} canvas
 */
export function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  const style = getComputedStyle(canvas);
  Object.assign(pen, { font: `12px ${style.fontFamily}`, lineCap: 'round', lineJoin: 'round', textAlign: 'left', globalAlpha: 1 });
  return { pen, width, height, colour: (/** @type {string} */ name) => style.getPropertyValue(`--${name}`) };
}

/**
 * Strokes a path's fixes, and lifts the pen at a gap or where there is no point.
 * @param {CanvasRenderingContext2D} pen
 * @param {import('./scene.js').Fix[]} path
 * @param {number} gapMillis
 * @param {(fix: import('./scene.js').Fix) => [number, number] | null} point
 */
export function trace(pen, path, gapMillis, point) {
  let previous = -Infinity;
  pen.beginPath();
  for (const fix of path) {
    const at = point(fix);
    if (at && fix[0] - previous > gapMillis) pen.moveTo(...at);
    if (at) pen.lineTo(at[0] + 0.01, at[1]); // so that a lone fix is a dot
    previous = at ? fix[0] : -Infinity;
  }
  pen.stroke();
}

/**
 * The largest of 1, 2 and 5 times a power of ten that is no more than value.
 * @param {number} value
 */
export function roundDown(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([5, 2].find((step) => step * unit <= value) || 1);
}
