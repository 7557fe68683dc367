// The page's data, as page_data.cpp writes them, and how figures are put in words.

/**
 * @typedef {object} Level
 * @property {string} name
 * @property {string} heading
 * @property {string[]} labels Of its units.
 * @property {string[]} names Empty if the map gives none, and so are the regions.
 * @property {string[]} regions
 * @property {number[]} unitOfShape Empty if the level has no map.
 *
 * @typedef {object} Layer One colouring of the map.
 * @property {string} name
 * @property {string} label
 * @property {string} title
 * @property {string} figure
 * @property {string[]} colours
 * @property {string[]} ranges
 * @property {string} classes A digit for each unit.
 * @property {boolean} marked
 *
 * @typedef {object} Table An indicator at a level.
 * @property {Record<string, string>} columns A number for each unit, joined by commas; or "same" for
 * those of the first indicator.
 * @property {Layer[]} layers
 *
 * @typedef {object} Indicator
 * @property {string} name
 * @property {string} title
 * @property {boolean} share
 * @property {boolean} lowIsWorse
 * @property {string} count What to call its number of people, if it has one.
 * @property {Table[]} tables For each level.
 */

/**
 * @template {Element} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`The page lacks ${id}.`);
  return found;
}

/**
 * Text among the children stays text.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
function make(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/**
 * @type {{title: string, period: string, thousands: string, decimal: string,
 *   markPhrases: string[], markPaths: string[], phrases: Record<string, string>,
 *   levels: Level[], indicators: Indicator[]}}
 */
const data = JSON.parse(byId('data', HTMLScriptElement).text);

/** @type {(key: string, ...values: string[]) => string} */
const say = (key, ...values) => data.phrases[key].replace(/\{([1-3])\}/g, (_, k) => values[k - 1]);

// These three write numbers as phrases.cpp does.

/** @param {string} digits */
function localised(digits) {
  const [whole, fraction] = digits.split('.');
  const grouped = whole.replace(/\B(?=(\d{3})+$)/g, () => data.thousands);
  return fraction ? grouped + data.decimal + fraction : grouped;
}

/** @param {number} value */
function numberText(value) {
  if (!Number.isFinite(value)) return '';
  return localised(Math.abs(value) >= 100 ? value.toFixed(0) : String(+value.toPrecision(3)));
}

/** @param {number} fraction */
function pointsText(fraction) {
  const size = Math.abs(fraction);
  if (size < 5e-8) return '0';
  return localised((100 * fraction).toFixed(size < 0.01 ? -Math.floor(Math.log10(size)) - 1 : 1));
}

/** @type {(fraction: number, unit?: string) => string} */
const shareText = (fraction, unit = 'percent') =>
  Number.isFinite(fraction) ? say(unit, pointsText(fraction)) : '';

/**
 * A unit's name with its region, or with its label if that has no name; or else the label.
 * @param {Level} level
 * @param {number} unit
 */
function unitName(level, unit) {
  const [label, name, region] = [level.labels[unit], level.names[unit], level.regions[unit] ?? ''];
  if (!name) return label;
  return /\D/.test(region) ? `${name}, ${region}` : say('variant', name, label);
}

/** One indicator's figures at one level. */
class Figures {
  /** @type {Map<string, Float64Array>} */
  #columns = new Map();

  /** @type {Map<Table, Figures>} */
  static #all = new Map();

  /** @type {(indicator: number, level: number) => Figures} */
  static of(indicator, level) {
    const table = data.indicators[indicator].tables[level];
    const found = Figures.#all.get(table) ?? new Figures(indicator, level);
    Figures.#all.set(table, found);
    return found;
  }

  /**
   * @param {number} indicator
   * @param {number} level
   */
  constructor(indicator, level) {
    this.indicator = data.indicators[indicator];
    this.level = data.levels[level];
    this.table = this.indicator.tables[level];
    for (const [name, text] of Object.entries(this.table.columns)) {
      if (text === 'same')
        this.table.columns[name] = data.indicators[0].tables[level].columns[name];
    }
  }

  /** @param {string} name */
  has(name) {
    return name in this.table.columns;
  }

  /**
   * A unit's number in a column, or NaN.
   * @param {string} name
   * @param {number} unit
   */
  at(name, unit) {
    let column = this.#columns.get(name);
    if (!column) {
      column = Float64Array.from((this.table.columns[name] ?? '').split(','), parseFloat);
      this.#columns.set(name, column);
    }
    return column[unit] ?? NaN;
  }

  /**
   * The same, or one of the figures that follow from the columns.
   * @param {string} name
   * @param {number} unit
   * @returns {number}
   */
  number(name, unit) {
    const value = this.at('value', unit);
    if (name === 'count') return Math.round(value * this.at('population', unit));
    if (name === 'cv') return this.number('margin', unit) / 1.96 / Math.abs(value);
    if (name !== 'margin') return this.at(name, unit);
    const half = (this.at('value_upper', unit) - this.at('value_lower', unit)) / 2;
    return Number.isFinite(half) ? half : 1.96 * this.at('se', unit);
  }

  /**
   * Such a number in the indicator's units.
   * @param {string} name
   * @param {number} value
   */
  text(name, value) {
    if (name === 'cv' || name === 'chance') return shareText(value);
    const isGap = /^(margin|se|change)/.test(name);
    if (!this.indicator.share || !(isGap || /^(value|direct)/.test(name))) return numberText(value);
    return shareText(value, isGap ? 'points' : 'percent');
  }

  /**
   * The 95% interval of a figure such as "value", "direct" or "change:2020", or nothing.
   * @param {string} name
   * @param {number} unit
   */
  interval(name, unit) {
    const part = (/** @type {string} */ which) => this.at(name.replace(/:|$/, `${which}$&`), unit);
    const margin = 1.96 * part('_se');
    const ends = name.startsWith('change')
      ? [part('') - margin, part('') + margin]
      : [part('_lower'), part('_upper')];
    return ends.every(Number.isFinite)
      ? say('range', ...ends.map(end => this.text(name, end)))
      : '';
  }

  /**
   * A figure with any interval.
   * @param {string} name
   * @param {number} unit
   */
  fullText(name, unit) {
    const [text, interval] = [this.text(name, this.number(name, unit)), this.interval(name, unit)];
    return text && interval ? say('variant', text, interval) : text;
  }

  /**
   * What a reader must know of a unit's estimate, in words.
   * @param {number} unit
   */
  marks(unit) {
    const bits = this.at('marks', unit);
    return data.markPhrases.filter((_, bit) => bits & (1 << bit)).map(key => say(key));
  }

  /** Those that have a row in the estimates. */
  units() {
    return [...this.level.labels.keys()].filter(unit => !Number.isNaN(this.at('marks', unit)));
  }
}

/** @param {string[]} marks */
const markTags = marks =>
  make('span', { class: 'marks' }, ...marks.flatMap(mark => [make('span', {}, mark), ' ']));
