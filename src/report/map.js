// The map. It is drawn on a canvas, since an SVG element for each of many areas is slow to recolour.

/** @typedef {{d: string, path: Path2D, box: number[]}} Shape Its box is left, top, right and bottom. */

/** @param {string} d */
function shapeOf(d) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  (d.match(/[^MZ, ]+/g) ?? []).forEach((text, k) => {
    box[k % 2] = Math.min(box[k % 2], +text);
    box[2 + (k % 2)] = Math.max(box[2 + (k % 2)], +text);
  });
  return { d, path: new Path2D(d), box };
}

/**
 * How each mark is stroked on a colour, as in map_drawing.cpp.
 * @param {string} colour
 * @param {number} marks
 */
const strokesOf = (colour, marks) =>
  data.markPaths
    .map((d, bit) => ({
      d,
      stroke: parseInt(colour.slice(3, 5), 16) < 0x80 ? '#fff' : '#000',
      'stroke-opacity': 0.55,
      'stroke-width': bit === 2 ? 1.2 : 0.6,
    }))
    .filter((_, bit) => marks & (1 << bit));

/** @type {(colour: string, marks: number) => Element[]} */
const tileOf = (colour, marks) => [
  makeSvg('path', { d: 'M0,0h8v8H0z', fill: colour }),
  ...strokesOf(colour, marks).map(stroke => makeSvg('path', stroke)),
];

class AreaMap {
  canvas = byId('map', HTMLCanvasElement);

  constructor() {
    const source = byId('shapes', SVGSVGElement);
    const outline = (/** @type {Element} */ path) => shapeOf(path.getAttribute('d') ?? '');
    this.width = source.viewBox.baseVal.width;
    this.height = source.viewBox.baseVal.height;
    this.shapes = [...byId('areas', SVGElement).children].map(outline);
    this.borders = outline(byId('borders', SVGElement));
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext('2d'));
    this.canvas.style.aspectRatio = `${this.width} / ${this.height}`;
    source.remove();
  }

  /** A level that has no map leaves the drawn level's in view. */
  figures() {
    return shown().table.layers.length > 0 ? shown() : Figures.of(state.indicator, 0);
  }

  layer() {
    const { layers } = this.figures().table;
    return layers.find(own => own.name === state.map) ?? layers[0];
  }

  /** The chosen unit's shapes. */
  chosen() {
    const units = shown().level.unitOfShape;
    return this.shapes.filter((_, k) => state.unit >= 0 && units[k] === state.unit);
  }

  /**
   * A view that is moved, if need be, to stay on the map.
   * @param {number[]} view
   */
  limited([x, y, zoom] = state.view) {
    zoom = Math.min(Math.max(zoom ?? 1, 1), 100);
    /** @type {(middle: number, size: number) => number} */
    const within = (middle, size) =>
      Math.min(Math.max(middle ?? 0, size / zoom / 2), size - size / zoom / 2);
    return [within(x, this.width), within(y, this.height), zoom];
  }

  /**
   * The view that has some shapes in its middle, with room around them.
   * @param {Shape[]} shapes
   */
  viewOf(shapes) {
    const [left, top, right, bottom] = [0, 1, 2, 3].map(side =>
      shapes
        .map(shape => shape.box[side])
        .reduce((a, b) => (side < 2 ? Math.min(a, b) : Math.max(a, b))),
    );
    const zoom = Math.min(this.width / (right - left), this.height / (bottom - top)) / 4;
    return [(left + right) / 2, (top + bottom) / 2, Math.min(zoom, 40)];
  }

  /** From the map's coordinates to the canvas's, in CSS pixels. */
  transform() {
    const [x, y, zoom] = this.limited();
    const { clientWidth, clientHeight } = this.canvas;
    const scale = zoom * Math.min(clientWidth / this.width, clientHeight / this.height);
    return new DOMMatrix([
      scale,
      0,
      0,
      scale,
      clientWidth / 2 - scale * x,
      clientHeight / 2 - scale * y,
    ]);
  }

  /** @param {{clientX: number, clientY: number}} place */
  pointAt({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return this.transform()
      .inverse()
      .transformPoint({ x: clientX - left, y: clientY - top });
  }

  /** @param {MouseEvent} event */
  unitAt(event) {
    const { x, y } = this.pointAt(event);
    this.pen.resetTransform();
    const shape = this.shapes.findLastIndex(
      ({ box, path }) =>
        x >= box[0] &&
        x <= box[2] &&
        y >= box[1] &&
        y <= box[3] &&
        this.pen.isPointInPath(path, x, y),
    );
    return this.figures().level.unitOfShape[shape] ?? -1;
  }

  /**
   * The shapes that meet a box, by how they are filled.
   * @param {number[]} seen
   */
  groups([left, top, right, bottom]) {
    const [figures, layer] = [this.figures(), this.layer()];
    /** @type {Map<number, {colour: string, marks: number, shapes: Shape[]}>} */
    const groups = new Map();
    this.shapes.forEach((shape, k) => {
      const { box } = shape;
      if (box[0] > right || box[1] > bottom || box[2] < left || box[3] < top) return;
      const unit = figures.level.unitOfShape[k];
      const own = unit < 0 ? layer.colours.length - 1 : +layer.classes[unit];
      const marks = layer.marked && state.marks ? figures.at('marks', unit) & 7 : 0;
      const group = groups.get(8 * own + marks) ?? {
        colour: layer.colours[own],
        marks,
        shapes: [],
      };
      groups.set(8 * own + marks, group);
      group.shapes.push(shape);
    });
    return [...groups.values()];
  }

  /**
   * @param {string} colour
   * @param {number} marks
   * @param {number} density The canvas's pixels in a CSS pixel.
   */
  fillOf(colour, marks, density) {
    if (!marks) return colour;
    const tile = make('canvas', {});
    tile.width = tile.height = Math.round(7 * density);
    const pen = /** @type {CanvasRenderingContext2D} */ (tile.getContext('2d'));
    pen.scale(tile.width / 8, tile.width / 8);
    pen.fillStyle = colour;
    pen.fillRect(0, 0, 8, 8);
    for (const own of strokesOf(colour, marks)) {
      [pen.strokeStyle, pen.globalAlpha, pen.lineWidth] = [
        own.stroke,
        own['stroke-opacity'],
        own['stroke-width'],
      ];
      pen.stroke(new Path2D(own.d));
    }
    const pattern = this.pen.createPattern(tile, 'repeat');
    pattern?.setTransform(this.pen.getTransform().inverse());
    return pattern ?? colour;
  }

  draw(density = devicePixelRatio) {
    const { canvas, pen } = this;
    // The outlines of more areas would hide their colours.
    const mostOutlined = (canvas.clientWidth * canvas.clientHeight) / 150;
    canvas.width = Math.round(canvas.clientWidth * density);
    canvas.height = Math.round(canvas.clientHeight * density);
    canvas.classList.toggle('zoomed', this.limited()[2] > 1);
    const { a: scale, e: x, f: y } = this.transform();
    pen.setTransform(new DOMMatrix().scale(density).multiply(this.transform()));
    pen.lineJoin = 'round';
    const groups = this.groups(
      [-x, -y, canvas.clientWidth - x, canvas.clientHeight - y].map(end => end / scale),
    );
    /** @type {(shapes: Shape[], colour: string, width: number) => void} */
    const stroke = (shapes, colour, width) => {
      [pen.strokeStyle, pen.lineWidth] = [colour, width / scale];
      for (const { path } of shapes) pen.stroke(path);
    };
    const chosen = new Set(this.chosen());
    /** @param {(shape: Shape) => boolean} wanted */
    const fill = wanted => {
      for (const { colour, marks, shapes } of groups) {
        pen.fillStyle = this.fillOf(colour, marks, density);
        for (const shape of shapes) if (wanted(shape)) pen.fill(shape.path);
      }
    };
    fill(() => true);
    const seen = groups.flatMap(group => group.shapes);
    if (seen.length <= mostOutlined && this.figures().level === data.levels[0])
      stroke(seen, '#555', 0.3);
    stroke([this.borders], '#222', Math.min(0.7 * scale, 1));
    // Filled again, the shapes hide the strokes between them.
    stroke([...chosen], '#fff', 9);
    stroke([...chosen], '#0072b2', 6);
    if (chosen.size > 0) fill(shape => chosen.has(shape));
  }

  /** Each class, and each mark that some unit has: its words, and its picture. */
  legend() {
    const [figures, layer] = [this.figures(), this.layer()];
    const used =
      layer.marked && state.marks
        ? figures.level.labels.reduce((all, _, unit) => all | figures.at('marks', unit), 0)
        : 0;
    /** @type {(colour: string, marks: number) => Element} */
    const swatch = (colour, marks) =>
      makeSvg(
        'svg',
        { width: 14, height: 14, viewBox: '0 0 8 8', 'aria-hidden': 'true' },
        ...tileOf(colour, marks),
        makeSvg('path', { d: 'M0,0h8v8H0z', fill: 'none', stroke: '#555', 'stroke-width': 0.6 }),
      );
    return [
      ...layer.colours.map((colour, k) => ({ words: layer.ranges[k], picture: swatch(colour, 0) })),
      ...data.markPaths
        .map((_, bit) => ({
          words: say(data.markPhrases[bit]),
          picture: swatch('#ffffff', 1 << bit),
        }))
        .filter((_, bit) => used & (1 << bit)),
    ];
  }

  /** The view as a drawing of its own, with the page's title, the map's and the legend. */
  drawing() {
    const [x, y, zoom] = this.limited();
    const [width, height] = [this.width / zoom, this.height / zoom];
    const seen = [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
    const picture = makeSvg('svg', {
      y: 46,
      width: this.width,
      height: this.height,
      viewBox: [seen[0], seen[1], width, height].join(' '),
    });
    this.groups(seen).forEach(({ colour, marks, shapes }, k) => {
      const size = {
        width: 6 / zoom,
        height: 6 / zoom,
        viewBox: '0 0 8 8',
        patternUnits: 'userSpaceOnUse',
      };
      if (marks)
        picture.append(makeSvg('pattern', { id: `m${k}`, ...size }, ...tileOf(colour, marks)));
      const group = makeSvg('g', {
        fill: marks ? `url(#m${k})` : colour,
        stroke: '#555',
        'stroke-width': 0.15 / zoom,
      });
      for (const { d } of shapes) group.append(makeSvg('path', { d }));
      picture.append(group);
    });
    picture.append(
      makeSvg('path', {
        d: this.borders.d,
        fill: 'none',
        stroke: '#222',
        'stroke-width': 0.7 / zoom,
      }),
    );
    const entries = this.legend().map(({ words, picture: swatch }, k) => {
      const place = `translate(${6 + ((k % 3) * this.width) / 3} ${this.height + 54 + 20 * Math.floor(k / 3)})`;
      return makeSvg('g', { transform: place }, swatch, makeSvg('text', { x: 19, y: 11 }, words));
    });
    // A long title is set smaller, so that it fits.
    /** @type {(text: string, top: number, size: number) => Element} */
    const title = (text, top, size) =>
      makeSvg(
        'text',
        { x: 4, y: top, 'font-size': Math.min(size, (1.7 * this.width) / text.length) },
        text,
      );
    return makeSvg(
      'svg',
      {
        viewBox: `0 0 ${this.width} ${this.height + 58 + 20 * Math.ceil(entries.length / 3)}`,
        'font-family': 'sans-serif',
        'font-size': 11,
      },
      makeSvg('rect', { width: '100%', height: '100%', fill: '#fff' }),
      makeSvg('g', { 'font-weight': 'bold' }, title(data.title, 17, 15)),
      title(this.layer().title, 36, 13),
      picture,
      ...entries,
    );
  }
}
