// The junction's side panel and its notes.
import { find, make } from './dom.js';
import { clocks, suspicion, topSpeed } from './scene.js';

/**
 * @typedef {import('./scene.js').Scene} Scene
 * @typedef {import('./scene.js').Vehicle} Vehicle
 */

const element = (/** @type {string} */ id) => find(`#${id}`, HTMLElement);
const counted = (/** @type {number} */ n, /** @type {string} */ noun) => `${n.toLocaleString('en')} ${noun}${n === 1 ? '' : 's'}`;

/** @param {number} time */
export function moment(time) {
  const [local, utc] = clocks(time);
  return [`${local} `, make('small', '', utc)];
}

/** @param {Scene} scene */
export function showNotes({ notes, tooMany, vehicles }) {
  /** @type {(Node | string)[]} */
  const warnings = notes.filter((note) => note.warning).map((note) => `${note.text} `);
  const unplaced = vehicles.filter((vehicle) => vehicle.paths.length === 0).length;
  if (unplaced) warnings.push(`Not on the map, since no message gives a position: ${counted(unplaced, 'vehicle')}. They are in the list.`);
  if (tooMany) {
    warnings.push(`This period has ${counted(tooMany.messages, 'message')}, from `, ...moment(tooMany.first), ' to ', ...moment(tooMany.last),
      `. The map shows up to ${tooMany.limit.toLocaleString('en')}: narrow From and To to the incident, and press Show.`);
  }
  const others = notes.filter((note) => !note.warning).map((note) => note.text);
  const messages = vehicles.reduce((sum, vehicle) => sum + vehicle.messages, 0);
  if (messages) others.unshift(`Verified ${counted(messages, 'message')} on this computer.${notes.length ? '' : ' No frame was left out.'}`);
  // The warnings share a paragraph, so that none is pushed out of view.
  element('notes').replaceChildren(warnings.length ? make('p', 'notice warn', ...warnings) : '', others.length ? make('p', 'quiet', others.join(' ')) : '');
}

/**
 * @param {HTMLInputElement} input the field of the recordings
 * @param {boolean} hasSample whether the demo's recording serves while none is chosen
 */
export function showChosen(input, hasSample) {
  const names = Array.from(input.files || [], (file) => file.name).join(', ');
  element('chosen').textContent = element('chosen').title = names || (hasSample ? 'The demo’s recording' : 'No recording yet');
}

export function showNoList() {
  element('heading').textContent = 'Vehicles';
  element('place').hidden = true;
  element('hint').textContent = 'Each vehicle whose messages verify will be listed here.';
  element('legend').replaceChildren();
  element('vehicles').replaceChildren();
}

/**
 * @param {{vehicle: Vehicle, metres?: number}[]} rows
 * @param {boolean} atPlace whether the rows answer a question about a place
 * @param {(vehicle: Vehicle) => void} pick
 */
export function showList(rows, atPlace, pick) {
  element('heading').textContent = `${counted(rows.length, 'vehicle')}${atPlace ? ' at this place' : ''}`;
  element('place').hidden = !atPlace;
  const hints = atPlace
    ? ['Nobody claimed to be there then. Widen the circle or the time.', 'Nearest first, by the vehicles’ own claims.']
    : ['No message verifies. The notes above say why; otherwise clear From and To.', 'Click a car to pick it, or a place to see who was there. All figures are the vehicles’ own claims.'];
  element('hint').textContent = hints[Math.min(rows.length, 1)];
  const headings = rows.length ? ['Token', atPlace ? 'Distance · top speed' : 'Top speed'] : [];
  element('legend').replaceChildren(...headings.map((words) => make('span', '', words)));
  element('vehicles').replaceChildren(...rows.map(({ vehicle, metres }) => {
    const speed = topSpeed(vehicle);
    const facts = [metres === undefined ? '' : `${metres.toFixed(1)} m`, speed < 0 ? '' : `${speed.toFixed(0)} km/h`];
    const button = make('button', '', make('code', '', vehicle.token.slice(0, 10)),
      vehicle.flags.length ? make('span', 'badge denied', suspicion(vehicle)) : '',
      make('small', '', facts.filter(Boolean).join(' · ')));
    button.addEventListener('click', () => pick(vehicle));
    return make('li', '', button);
  }));
}

/** @param {Vehicle | null} vehicle */
export function showPicked(vehicle) {
  element('list').hidden = vehicle !== null;
  element('picked').hidden = vehicle === null;
  if (!vehicle) return;
  element('token').textContent = `${vehicle.token.slice(0, 16)}…`;
  element('flags').hidden = vehicle.flags.length === 0;
  element('flags').textContent = `One vehicle, ${vehicle.flags.join(', and ')}.`;
  const speed = topSpeed(vehicle);
  element('figures').replaceChildren(
    make('li', '', 'Top speed, claimed', make('b', '', speed < 0 ? 'not given' : `${speed.toFixed(1)} km/h`)),
    make('li', '', 'Verified messages', make('b', '', vehicle.messages.toLocaleString('en'))));
  element('facts').replaceChildren(
    make('dt', '', 'From'), make('dd', '', ...moment(vehicle.first)), make('dt', '', 'To'), make('dd', '', ...moment(vehicle.last)));
  element('subject').textContent = `On token ${vehicle.token.slice(0, 16)}…, with its ${counted(vehicle.messages, 'verified message')}.`;
  find('#filing [name=token]', HTMLInputElement).value = vehicle.token;
  find('#filing [name=shown]', HTMLInputElement).value = String(vehicle.messages);
}
