import { begin, roundDown, trace } from './canvas.js';
import { fixAt, suspicion } from './scene.js';

/**
 * @typedef {import('./scene.js').Scene} Scene
 * @typedef {import('./scene.js').Vehicle} Vehicle
 * @typedef {import('./scene.js').Place} Place
 * @typedef {import('./scene.js').Fix} Fix
 * @typedef {{time: number, picked: Vehicle | null, circle: import('./scene.js').Circle | null}} Focus
 */

const carLength = 4.4; // metres
const leastCarPixels = 9;
const mostLabels = 6; // more would hide the cars

/** A map of one scene, north up. It fetches no tiles, which would tell someone where the police are looking. */
export class JunctionMap {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Scene} scene
   */
  constructor(canvas, scene) {
    this.canvas = canvas;
    this.scene = scene;
    /** @type {Place} */
    this.centre = { east: 0, north: 0 };
    this.scale = 1; // pixels a metre
    // All the paths, drawn once for each view: they stand in for the roads.
    this.roads = document.createElement('canvas');
    this.roadsView = '';
    this.fit();
  }

  /** Shows all that is within radio range of the middle, so that one far lie does not shrink the rest. */
  fit() {
    const range = 3000;
    let [left, right, bottom, top] = [-10, 10, -10, 10];
    for (const path of this.scene.vehicles.flatMap((vehicle) => vehicle.paths)) {
      for (const [, east, north] of path) {
        if (Math.hypot(east, north) > range) continue;
        [left, right, bottom, top] = [Math.min(left, east), Math.max(right, east), Math.min(bottom, north), Math.max(top, north)];
      }
    }
    this.centre = { east: (left + right) / 2, north: (bottom + top) / 2 };
    this.scale = 0.9 * Math.min(this.canvas.clientWidth / (right - left), this.canvas.clientHeight / (top - bottom));
  }

  /**
   * @param {number} east
   * @param {number} north
   * @returns {[number, number]}
   */
  pixel(east, north) {
    const { width, height } = this.size;
    return [width / 2 + (east - this.centre.east) * this.scale, height / 2 - (north - this.centre.north) * this.scale];
  }

  /** Half a car's length, in pixels. */
  get halfCar() {
    return Math.max(carLength * this.scale, leastCarPixels) / 2;
  }

  get size() {
    return { width: this.canvas.width / devicePixelRatio, height: this.canvas.height / devicePixelRatio };
  }

  /**
   * @param {number} x
   * @param {number} y
   * @returns {Place}
   */
  place(x, y) {
    const { width, height } = this.size;
    return { east: this.centre.east + (x - width / 2) / this.scale, north: this.centre.north - (y - height / 2) / this.scale };
  }

  /**
   * @param {number} right pixels
   * @param {number} down
   */
  pan(right, down) {
    this.centre = { east: this.centre.east - right / this.scale, north: this.centre.north + down / this.scale };
  }

  /**
   * @param {number} factor
   * @param {Place} [about] the place that stays where it is
   */
  zoom(factor, about = this.centre) {
    const scale = Math.min(Math.max(this.scale * factor, 1e-5), 100);
    const kept = this.scale / scale;
    this.centre = { east: about.east + (this.centre.east - about.east) * kept, north: about.north + (this.centre.north - about.north) * kept };
    this.scale = scale;
  }

  /**
   * Pans to a vehicle, unless it can be seen already.
   * @param {Vehicle} vehicle
   * @param {number} time
   */
  bringIntoView(vehicle, time) {
    const path = vehicle.paths[0];
    if (!path) return;
    const [, east, north] = fixAt(path, time, this.scene.gapMillis) || path[0];
    const [[x, y], { width, height }] = [this.pixel(east, north), this.size];
    if (x < 0 || x > width || y < 0 || y > height) this.centre = { east, north };
  }

  /**
   * The vehicle that is drawn at a place.
   * @param {Place} place
   * @param {number} time
   */
  vehicleAt(place, time) {
    let best = { vehicle: /** @type {Vehicle | null} */ (null), metres: Math.max(carLength / 2, leastCarPixels / this.scale) };
    for (const { vehicle, fix } of this.present(time)) {
      const metres = Math.hypot(fix[1] - place.east, fix[2] - place.north);
      if (metres < best.metres) best = { vehicle, metres };
    }
    return best.vehicle;
  }

  /** @param {number} time */
  present(time) {
    return this.scene.vehicles.flatMap((vehicle) => vehicle.paths.flatMap((path) => {
      const fix = fixAt(path, time, this.scene.gapMillis);
      return fix ? [{ vehicle, fix }] : [];
    }));
  }

  /** @param {Focus} focus */
  draw({ time, picked, circle }) {
    const { pen, width, height, colour } = begin(this.canvas);
    if (width === 0 || height === 0) return;
    const point = (/** @type {Fix} */ fix) => this.pixel(fix[1], fix[2]);
    this.drawRoads(colour('road'), colour('kerb'), point);
    pen.drawImage(this.roads, 0, 0, width, height);

    const [accent, bad, quiet, ink, card] = ['accent', 'bad', 'quiet', 'ink', 'card'].map(colour);
    if (circle) {
      pen.beginPath();
      pen.arc(...this.pixel(circle.east, circle.north), circle.metres * this.scale, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: accent, strokeStyle: accent, lineWidth: 1.5, globalAlpha: 0.12 }).fill();
      Object.assign(pen, { globalAlpha: 1 }).stroke();
    }
    if (picked) {
      Object.assign(pen, { strokeStyle: picked.flags.length ? bad : accent, lineWidth: 2.5 });
      for (const path of picked.paths) trace(pen, path, this.scene.gapMillis, point);
    }
    /** @type {Map<Vehicle, Fix>} where each vehicle that stands out is labelled */
    const labels = new Map();
    for (const { vehicle, fix } of this.present(time)) {
      const flagged = vehicle.flags.length > 0;
      pen.fillStyle = flagged ? bad : (picked && vehicle !== picked ? quiet : accent);
      pen.strokeStyle = card;
      this.drawCar(pen, fix, flagged || vehicle === picked);
      if (flagged || vehicle === picked) labels.set(vehicle, fix);
    }
    labels.forEach((fix, vehicle) => {
      if (vehicle.flags.length === 0) this.drawLabel(pen, fix, fix[3] < 0 ? 'picked' : `${fix[3].toFixed(0)} km/h`, accent, card);
      else if (labels.size <= mostLabels || vehicle === picked) this.drawLabel(pen, fix, suspicion(vehicle), bad, card);
    });
    Object.assign(pen, { fillStyle: ink, strokeStyle: ink, lineWidth: 1.5 });
    this.drawScale(pen, height);
  }

  /**
   * @param {string} surface the roads' colour
   * @param {string} kerb that of their edges
   * @param {(fix: Fix) => [number, number]} point
   */
  drawRoads(surface, kerb, point) {
    const { width, height } = this.canvas;
    const view = JSON.stringify([this.centre, this.scale, width, height, surface]);
    if (view === this.roadsView) return;
    this.roadsView = view;
    const pen = /** @type {CanvasRenderingContext2D} */ (Object.assign(this.roads, { width, height }).getContext('2d'));
    pen.scale(devicePixelRatio, devicePixelRatio);
    // Every few fixes are enough for a road, and keep panning smooth.
    const paths = this.scene.vehicles.flatMap((vehicle) => vehicle.paths).map((path) => path.filter((_, i) => i % 4 === 0 || i === path.length - 1));
    const lane = Math.max(3.9 * this.scale, 2);
    for (const stroke of [{ strokeStyle: kerb, lineWidth: lane + 2.5 }, { strokeStyle: surface, lineWidth: lane }]) {
      Object.assign(pen, stroke, { lineCap: 'round', lineJoin: 'round' });
      for (const path of paths) trace(pen, path, 4 * this.scene.gapMillis, point);
    }
  }

  /**
   * A vehicle that stands out has a ring, so that colour is not the only sign.
   * @param {CanvasRenderingContext2D} pen
   * @param {Fix} fix
   * @param {boolean} ringed
   */
  drawCar(pen, [, east, north, , heading], ringed) {
    const half = this.halfCar;
    pen.save();
    pen.translate(...this.pixel(east, north));
    pen.beginPath();
    if (heading < 0) {
      pen.arc(0, 0, half * 0.6, 0, 2 * Math.PI);
    } else {
      pen.rotate(heading * Math.PI / 180);
      for (const [x, y] of [[0, -1], [0.45, -0.55], [0.45, 1], [-0.45, 1], [-0.45, -0.55]]) pen.lineTo(x * half, y * half);
      pen.closePath();
    }
    pen.lineWidth = 1.5;
    pen.stroke();
    pen.fill();
    if (ringed) {
      pen.beginPath();
      pen.arc(0, 0, half + 4, 0, 2 * Math.PI);
      Object.assign(pen, { strokeStyle: pen.fillStyle }).stroke();
    }
    pen.restore();
  }

  /**
   * Sets words above a ringed car.
   * @param {CanvasRenderingContext2D} pen
   * @param {Fix} fix
   * @param {string} words
   * @param {string} ground
   * @param {string} ink
   */
  drawLabel(pen, [, east, north], words, ground, ink) {
    const [x, y] = this.pixel(east, north);
    pen.save();
    pen.font = `bold ${pen.font}`;
    const [reach, ring] = [pen.measureText(words).width / 2, y - this.halfCar - 4];
    const line = (/** @type {number} */ lineWidth, /** @type {[number, number][]} */ ...ends) => {
      pen.beginPath();
      for (const end of ends) pen.lineTo(...end);
      Object.assign(pen, { strokeStyle: ground, lineWidth }).stroke();
    };
    line(1.5, [x, ring], [x, ring - 18]);
    line(21, [x - reach, ring - 18], [x + reach, ring - 18]); // its round caps make a pill
    Object.assign(pen, { fillStyle: ink, textAlign: 'center' }).fillText(words, x, ring - 14);
    pen.restore();
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} height
   */
  drawScale(pen, height) {
    const metres = roundDown(140 / this.scale);
    const [left, right, y] = [14, 14 + metres * this.scale, height - 14];
    pen.beginPath();
    for (const [x, up] of [[left, 5], [left, 0], [right, 0], [right, 5]]) pen.lineTo(x, y - up);
    pen.stroke();
    pen.fillText(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, left + 6, y - 6);
    pen.fillText('↑ North', left, 22);
  }
}
