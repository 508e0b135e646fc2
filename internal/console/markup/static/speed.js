import { begin, roundDown, trace } from './canvas.js';
import { topSpeed } from './scene.js';

/**
 * Draws a vehicle's claimed speed over time, with a line at the present.
 * @param {HTMLCanvasElement} canvas
 * @param {import('./scene.js').Vehicle} vehicle
 * @param {number} time
 * @param {number} gapMillis
 */
export function drawSpeed(canvas, vehicle, time, gapMillis) {
  const { pen, width, height, colour } = begin(canvas);
  const [left, right, top, bottom] = [36, width - 10, 26, height - 12];
  const fastest = Math.max(topSpeed(vehicle), 10);
  const step = roundDown(fastest / 1.5);
  const most = step * Math.ceil(fastest / step);
  const x = (/** @type {number} */ at) => left + (right - left) * (at - vehicle.first) / Math.max(vehicle.last - vehicle.first, 1);
  const y = (/** @type {number} */ speed) => bottom - (bottom - top) * speed / most;

  for (let speed = 0; speed <= most; speed += step) {
    pen.fillStyle = colour('line');
    pen.fillRect(left, Math.round(y(speed)), right - left, 1);
    pen.fillStyle = colour('quiet');
    pen.fillText(String(speed), 8, y(speed) + 4);
  }
  pen.fillText(topSpeed(vehicle) < 0 ? 'No message gives a speed' : 'Claimed speed over time, km/h', 8, 15);
  if (vehicle.first <= time && time <= vehicle.last) pen.fillRect(x(time), top, 1, bottom - top);
  Object.assign(pen, { strokeStyle: colour('accent'), lineWidth: 2 });
  for (const path of vehicle.paths) trace(pen, path, gapMillis, (fix) => (fix[3] < 0 ? null : [x(fix[0]), y(fix[3])]));
}
