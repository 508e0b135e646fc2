// The investigator's junction: recordings in, a map that plays, and a case out.
import { find, showStatus } from './dom.js';
import { handleGestures } from './gestures.js';
import { JunctionMap } from './map.js';
import { moment, showChosen, showList, showNoList, showNotes, showPicked } from './panel.js';
import { degrees, localStamp, nearest } from './scene.js';
import { send } from './send.js';
import { drawSpeed } from './speed.js';

/**
 * @typedef {import('./scene.js').Vehicle} Vehicle
 * @typedef {import('./scene.js').Place} Place
 */

class Junction {
  constructor() {
    this.canvas = find('#map', HTMLCanvasElement);
    this.slider = find('#time', HTMLInputElement);
    this.playButton = find('#play', HTMLButtonElement);
    /** @type {JunctionMap | null} */
    this.map = null;
    /** @type {import('./map.js').Focus} */
    this.focus = { time: 0, picked: null, circle: null };
    this.hasSample = find('#junction', HTMLElement).dataset.sample === 'true';
    this.playing = false;
    this.lastFrame = 0; // when the last one was drawn; 0 while none is due
  }

  /** @param {HTMLFormElement} form */
  async load(form) {
    this.show(null); // so that no case is filed on a vehicle of other files than the form's
    const answer = await send(form, null);
    if (!answer) return;
    /** @type {import('./scene.js').Scene} */
    const scene = JSON.parse(answer.responseText);
    this.show(scene);
    if (!scene.tooMany) return;
    // So that only the time of day is left to type.
    find('[name=since]', HTMLInputElement, form).value = localStamp(scene.tooMany.first).slice(0, 19);
    find('[name=until]', HTMLInputElement, form).value = localStamp(scene.tooMany.last + 1000).slice(0, 19);
  }

  /** @param {import('./scene.js').Scene | null} scene */
  show(scene) {
    const vehicles = scene ? scene.vehicles : [];
    showChosen(find('#recordings [type=file]', HTMLInputElement), this.hasSample);
    find('#notes', HTMLElement).replaceChildren();
    if (scene) showNotes(scene);
    find('#invitation', HTMLElement).hidden = vehicles.length > 0;
    this.map = scene && vehicles.length ? new JunctionMap(this.canvas, scene) : null;
    this.slider.disabled = this.playButton.disabled = !this.map;
    const first = vehicles.reduce((least, v) => Math.min(least, v.first), Infinity);
    const last = vehicles.reduce((most, v) => Math.max(most, v.last), 0);
    if (this.map) Object.assign(this.slider, { min: first, max: last });
    this.focus = { time: first, picked: null, circle: null };
    this.play(false);
    this.pick(null);
    find('#clock', HTMLElement).replaceChildren();
    if (scene && !scene.tooMany) this.list();
    else showNoList();
  }

  /** @param {boolean} playing */
  play(playing) {
    this.playing = playing;
    this.playButton.textContent = playing ? 'Pause' : 'Play';
    if (playing && this.focus.time >= Number(this.slider.max)) this.focus.time = Number(this.slider.min);
    this.redraw();
  }

  redraw() {
    if (this.lastFrame) return;
    this.lastFrame = performance.now();
    requestAnimationFrame(() => this.frame());
  }

  frame() {
    const elapsed = performance.now() - this.lastFrame;
    const { map, focus } = this;
    this.lastFrame = 0;
    if (!map || !this.canvas.isConnected) return;
    if (this.playing) {
      focus.time = Math.min(focus.time + elapsed, Number(this.slider.max));
      this.play(focus.time < Number(this.slider.max));
    }
    map.draw(focus);
    if (focus.picked) drawSpeed(find('#speed', HTMLCanvasElement), focus.picked, focus.time, map.scene.gapMillis);
    this.slider.valueAsNumber = focus.time;
    find('#clock', HTMLElement).replaceChildren(...moment(Math.round(focus.time)));
  }

  /** @param {Vehicle | null} vehicle */
  pick(vehicle) {
    this.focus.picked = vehicle;
    if (vehicle) this.focus.time = Math.min(Math.max(this.focus.time, vehicle.first), vehicle.last);
    showPicked(vehicle);
    this.redraw();
  }

  /**
   * @param {Place} place
   * @param {boolean} byPointer
   */
  choose(place, byPointer) {
    if (!this.map) return;
    const vehicle = byPointer ? this.map.vehicleAt(place, this.focus.time) : null;
    this.pick(vehicle);
    if (vehicle) return;
    this.play(false);
    this.focus.circle = { east: place.east, north: place.north, metres: 0 };
    field('at').value = localStamp(this.focus.time).slice(11, 19);
    find('#where', HTMLElement).textContent = `Around ${degrees(this.map.scene, place)}`;
    this.list();
  }

  /** The time of day that was typed, on the day nearest to the one shown. */
  askedTime() {
    const [time, day] = [this.focus.time, 86400000];
    const typed = new Date(`${localStamp(time).slice(0, 10)}T${field('at').value}`).getTime();
    return typed + Math.round((time - typed) / day) * day;
  }

  list() {
    const { circle } = this.focus;
    const vehicles = this.map ? this.map.scene.vehicles : [];
    const pick = (/** @type {Vehicle} */ vehicle) => {
      this.pick(vehicle);
      this.view((map) => map.bringIntoView(vehicle, this.focus.time));
      find('#back', HTMLElement).focus();
    };
    if (circle) {
      const [at, margin] = [this.askedTime(), 1000 * field('seconds').valueAsNumber];
      circle.metres = field('metres').valueAsNumber;
      const rows = vehicles.map((vehicle) => ({ vehicle, metres: nearest(vehicle, circle, at - margin, at + margin + 999) }));
      showList(rows.filter((row) => row.metres <= circle.metres).sort((a, b) => a.metres - b.metres), true, pick);
    } else {
      showList(vehicles.map((vehicle) => ({ vehicle })).sort((a, b) => b.vehicle.flags.length - a.vehicle.flags.length), false, pick);
    }
    this.redraw();
  }

  /** @param {(map: JunctionMap) => void} change */
  view(change) {
    if (this.map) change(this.map);
    this.redraw();
  }
}

/** @param {string} name a field of the question about a place */
function field(name) {
  return find(`#place [name=${name}]`, HTMLInputElement);
}

export function startJunction() {
  const junction = new Junction();
  const recordings = find('#recordings', HTMLFormElement);
  const place = find('#place', HTMLFormElement);
  const filing = find('#filing', HTMLDialogElement);
  /** @type {[string, string, (event: Event) => void][]} */
  const listeners = [
    ['#recordings', 'submit', (event) => { event.preventDefault(); junction.load(recordings); }],
    ['#recordings [type=file]', 'change', () => junction.load(recordings)],
    ['#time', 'input', () => { junction.focus.time = junction.slider.valueAsNumber; junction.redraw(); }],
    ['#play', 'click', () => junction.play(!junction.playing)],
    ['#in', 'click', () => junction.view((map) => map.zoom(1.4))],
    ['#out', 'click', () => junction.view((map) => map.zoom(1 / 1.4))],
    ['#fit', 'click', () => junction.view((map) => map.fit())],
    ['#place', 'submit', (event) => event.preventDefault()],
    ['#place', 'input', () => {
      if (!place.checkValidity()) return;
      junction.focus.time = Math.min(Math.max(junction.askedTime(), Number(junction.slider.min)), Number(junction.slider.max));
      junction.list();
    }],
    ['#everyone', 'click', () => { junction.focus.circle = null; junction.list(); junction.canvas.focus(); }],
    ['#back', 'click', () => { junction.pick(null); junction.canvas.focus(); }],
    ['#start', 'click', () => { showStatus(find('form', HTMLFormElement, filing)); filing.showModal(); }],
    ['#cancel', 'click', () => filing.close()],
  ];
  for (const [selector, type, listener] of listeners) find(selector, HTMLElement).addEventListener(type, listener);
  handleGestures(junction.canvas, {
    view: (change) => junction.view(change),
    choose: (at, byPointer) => junction.choose(at, byPointer),
    play: () => junction.play(!junction.playing),
  });
  new ResizeObserver(() => junction.redraw()).observe(junction.canvas);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => junction.redraw());
  junction.show(null);
  if (junction.hasSample) junction.load(recordings);
}
