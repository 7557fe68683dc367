// Finding a place by its name, its region or its label, whatever their case and accents.

/** @typedef {{level: number, unit: number, name: string, label: string, words: string}} Place */

/** @param {string} text */
const folded = text =>
  text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim();

/** @returns {Place[]} */
const allPlaces = () =>
  data.levels.flatMap((own, level) =>
    (own.name === 'all' ? [] : own.labels).map((text, unit) => {
      const [label, name] = [folded(text), folded(own.names[unit] ?? text)];
      return {
        level,
        unit,
        name,
        label,
        words: ` ${name} ${folded(own.regions[unit] ?? '')} ${label}`,
      };
    }),
  );

/**
 * The places that have all the words. Those whose whole name or label it is come first, then those
 * whose names begin so, and last those that have a word only inside one of theirs.
 * @param {Place[]} places
 * @param {string} text
 */
function placesMatching(places, text) {
  const wanted = folded(text);
  const words = wanted.split(' ');
  /** @type {Place[][]} */
  const groups = [[], [], [], []];
  for (const place of wanted ? places : []) {
    if (!words.every(word => place.words.includes(word))) continue;
    const tests = [
      place.name === wanted || place.label === wanted,
      place.name.startsWith(wanted),
      words.every(word => place.words.includes(` ${word}`)),
      true,
    ];
    groups[tests.indexOf(true)].push(place);
  }
  const best = groups.slice(0, 3).flat();
  return { exact: groups[0], all: best.length > 0 ? best : groups[3] };
}

/** @param {(level: number, unit: number) => void} choose */
function startSearch(choose) {
  const mostListed = 50;
  const box = byId('search', HTMLInputElement);
  const list = byId('matches', HTMLUListElement);
  const places = allPlaces();
  let found = placesMatching(places, '');
  let active = -1;

  /** @param {number} position */
  function activate(position) {
    active = position;
    [...list.children].forEach((item, k) => item.setAttribute('aria-selected', `${k === active}`));
    list.children[active]?.scrollIntoView({ block: 'nearest' });
    if (active < 0) box.removeAttribute('aria-activedescendant');
    else box.setAttribute('aria-activedescendant', `match${active}`);
  }

  function refresh() {
    found = placesMatching(places, box.value);
    const count = found.all.length;
    list.replaceChildren(
      ...found.all.slice(0, mostListed).map((place, k) => {
        const level = data.levels[place.level];
        const kind = make('small', {}, place.level > 0 ? ` ${level.heading}` : '');
        const item = make(
          'li',
          { id: `match${k}`, role: 'option' },
          unitName(level, place.unit),
          kind,
        );
        item.addEventListener('click', () => take(place));
        return item;
      }),
    );
    list.hidden = count === 0;
    box.setAttribute('aria-expanded', `${count > 0}`);
    const phrase = count === 0 ? 'no_match' : count > mostListed ? 'more_matches' : 'matches';
    byId('found', HTMLElement).textContent =
      box.value.trim() && count !== 1 ? say(phrase, numberText(count), numberText(mostListed)) : '';
    activate(-1);
  }

  /** @param {Place} place */
  function take(place) {
    box.value = '';
    refresh();
    // A phone's keyboard would hide the answer.
    if (matchMedia('(pointer: coarse)').matches) box.blur();
    choose(place.level, place.unit);
  }

  box.addEventListener('input', refresh);
  box.addEventListener('keydown', event => {
    const count = list.children.length;
    if (event.key === 'Enter') {
      const sure = found.exact.length > 0 ? found.exact : found.all;
      if (active >= 0 || sure.length === 1) take(found.all[Math.max(active, 0)]);
    } else if (event.key === 'ArrowDown' && count > 0) {
      activate((active + 1) % count);
    } else if (event.key === 'ArrowUp' && count > 0) {
      activate((Math.max(active, 0) + count - 1) % count);
    } else if (event.key === 'Escape') {
      box.value = '';
      refresh();
    } else {
      return;
    }
    event.preventDefault();
  });
}
