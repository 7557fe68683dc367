// Drives the report's page as a reader would. All of it runs in Chromium, and the main paths in Firefox.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { after, before, describe, test } = require('node:test');
const { folder, launch, markup, report, write, writeCountry } = require('./support.js');

writeCountry();
const usual = report('--estimates', 'e.csv', '--map', 'm.json', '--title', '<i>Poverty');
const desktop = { width: 1280, height: 860 };
const phone = { width: 390, height: 760, isMobile: true, hasTouch: true };

/** A page, and what a reader does with it. */
class Reader {
  constructor(page) {
    this.page = page;
  }

  texts(selector) {
    return this.page.$$eval(selector, all =>
      all.filter(own => own.checkVisibility()).map(own => own.textContent.trim()),
    );
  }

  async text(selector) {
    return (await this.texts(selector)).join(' | ');
  }

  async press(selector, text) {
    for (const own of await this.page.$$(selector)) {
      if ((await own.evaluate(part => part.textContent)) === text) return own.click();
    }
    assert.fail(`no ${selector} says ${text}`);
  }

  async search(text) {
    await this.page.focus('#search');
    await this.page.keyboard.press('Escape');
    await this.page.keyboard.type(text);
    await this.page.keyboard.press('Enter');
  }

  box(selector) {
    return this.page.$eval(selector, own => own.getBoundingClientRect().toJSON());
  }

  /** The map's middle and its zoom. */
  view() {
    return this.page.evaluate('state.view');
  }

  /** The colours that the map has within a few pixels of the middle of an area's square. */
  colours(area) {
    return this.page.evaluate(async k => {
      await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
      const map = document.getElementById('map');
      const side = Math.min(map.width / 520, map.height / 384) * 25.6;
      const [x, y] = [
        map.width / 2 + ((k % 20) - 9.5) * side,
        map.height / 2 + (7 - Math.floor(k / 20)) * side,
      ];
      const pixels = new Uint32Array(
        map.getContext('2d').getImageData(x - 4, y - 4, 8, 8).data.buffer,
      );
      return [...new Set(pixels)].map(own => (own >> 8) & 0xff);
    }, area);
  }

  /** The name and the text of the file that a button saves. */
  async saved(selector) {
    await this.page.evaluate(() => {
      URL.createObjectURL = blob => ((window.blob = blob), '#');
      HTMLAnchorElement.prototype.click = function () {
        window.named = this.download;
      };
    });
    await this.page.click(selector);
    return this.page.evaluate(async () => [window.named, await window.blob.text()]);
  }
}

for (const name of ['chrome', 'firefox']) {
  describe(name, () => {
    let browser;
    before(async () => (browser = await launch(name)));
    after(() => browser?.close());

    const scenario = (
      title,
      steps,
      { viewport = desktop, address = () => usual, everywhere = false } = {},
    ) => {
      if (name === 'firefox' && !everywhere) return;
      test(title, async context => {
        if (!browser) return context.skip('the browser is not installed');
        const page = await browser.newPage();
        const errors = [];
        page.on('pageerror', error => errors.push(error));
        await page.setViewport(viewport);
        await page.goto(address());
        await steps(new Reader(page), page);
        assert.deepEqual(errors, []);
        await page.close();
      });
    };
    const everywhere = true;

    scenario(
      'a search offers every match, and takes a whole name before a longer one',
      async (reader, page) => {
        await reader.search('san jose');
        assert.deepEqual(await reader.texts('#matches li'), [
          'San José, Chocó',
          'San José, Cauca',
          'San José del Río, Chocó',
        ]);
        assert.match(await reader.text('#found'), /^3 places/);
        assert.equal(await reader.text('#card'), '');
        for (const key of ['ArrowDown', 'ArrowDown', 'Enter']) await page.keyboard.press(key);
        assert.equal(await reader.text('#card h3'), 'San José, Cauca');
        for (const [typed, found] of Object.entries({
          girardot: 'Girardot, Chocó',
          'quibdo choco': 'Quibdó, Chocó',
          1000: 'Girardota, Chocó',
        })) {
          await reader.search(typed);
          assert.equal(await reader.text('#card h3'), found);
        }
        await reader.search('nowhere');
        assert.equal(await reader.text('#found'), 'No area matches');
        assert.equal((await page.$$('#rows tbody tr')).length, 200);
      },
      { everywhere },
    );

    scenario(
      "one card has all of an area's figures",
      async reader => {
        await reader.search('1100');
        const [names, values] = [await reader.texts('#card dt'), await reader.texts('#card dd')];
        const facts = Object.fromEntries(names.map((key, k) => [key, values[k]]));
        // The interval reaches past ten areas on each side.
        const [from, to] = facts['Plausible ranks'].split(' to ').map(Number);
        assert.ok(Math.abs(from - 190) <= 1 && Math.abs(to - 210) <= 1, facts['Plausible ranks']);
        delete facts['Plausible ranks'];
        assert.deepEqual(facts, {
          Region: 'Cauca',
          area: '1100',
          '95% interval': '20.0% to 24.0%',
          'Number of poor': '220',
          Population: '1,000',
          Sample: '20',
          'Rank, from the worst': '200 of 300',
        });
        assert.equal(await reader.text('#card strong'), '22.0%');
        await reader.page.select('#indicator', 'Mean welfare');
        assert.match(await reader.text('#card'), /8,000[^]*Population1,000Sample20/);
      },
      { everywhere },
    );

    scenario(
      'regions have names and a map of their own',
      async (reader, page) => {
        assert.notDeepEqual(await reader.colours(0), await reader.colours(59));
        await page.select('#level', '1');
        assert.deepEqual(await reader.colours(0), await reader.colours(59));
        assert.notDeepEqual(await reader.colours(0), await reader.colours(250));
        assert.deepEqual(await reader.texts('#rows tbody th'), [
          'Chocó',
          'Cauca',
          'Meta',
          'Huila',
          'Sucre',
        ]);
        await page.click('#map');
        assert.match(await reader.text('#card p'), /32\.0%/);
        await reader.search('cauca');
        assert.equal(await reader.text('#card h3'), 'Cauca (02)');
      },
      { everywhere },
    );

    scenario(
      'less sure areas are marked wherever a figure appears',
      async (reader, page) => {
        const marks = /no sample,? extrapolated,? unreliable/;
        assert.match((await reader.texts('.extremes li'))[0], marks);
        assert.match(await reader.text('#legend li'), /no sample \| extrapolated \| unreliable/);
        assert.equal((await reader.colours(285)).length, 1);
        assert.ok((await reader.colours(295)).length > 1);
        await page.click('#marks');
        assert.equal((await reader.colours(295)).length, 1);
        await page.click('.extremes li button');
        for (const part of ['#card', '#readout']) assert.match(await reader.text(part), marks);
        await page.click('#more');
        assert.match(await page.$eval('#rows tbody tr:last-child', row => row.textContent), marks);
      },
      { everywhere },
    );

    scenario(
      'precision follows from the interval alone, and a low rate can be reliable',
      async (reader, page) => {
        const cells = k =>
          page.$$eval(`#rows tbody tr:nth-child(${k + 1}) td`, all =>
            all.map(own => own.textContent),
          );
        assert.deepEqual(await cells(7), [
          'Chocó',
          '1007',
          '3.4%',
          '1.4%',
          '5.4%',
          '2.0 points',
          '30.0%',
          '34',
          '20',
          '1,000',
          '',
        ]);
        assert.deepEqual((await cells(0)).slice(6), ['51.0%', '20', '20', '1,000', '']);
      },
    );

    scenario(
      'warnings are written for a reader, with names, and can be translated',
      async reader => {
        assert.deepEqual(await reader.texts('#findings p'), [
          'Quedan fuera: schooling.',
          'Islas. Zonas: Girardot, Chocó; Quibdó, Chocó.',
        ]);
        await reader.press('#findings summary', 'Details for analysts');
        assert.match(await reader.text('#findings details p'), /1\.479e-06/);
        assert.match(await reader.text('#account p'), /too small to describe each area/);
        assert.match(await reader.text('#fit th'), /Households set aside as errors \| odd figure/);
      },
      {
        address() {
          const findings = [
            {
              code: 'covariate-set-aside',
              message: "'schooling' is left out: mean 1.479e-06",
              place: { column: 'schooling' },
            },
            { code: 'islands', message: "these areas are islands: '1002', '1004'" },
          ];
          const parts = {
            coefficients: {},
            parameters: {},
            diagnostics: { gross_errors: 2, odd_figure: 1 },
          };
          write(
            'f.json',
            JSON.stringify({
              format: 1,
              command: 'eb',
              findings,
              warnings: findings.map(own => own.message),
              ...parts,
            }),
          );
          write(
            'es.csv',
            'key,text\nwarning:variable,Quedan fuera: {1}.\nwarning:neighbours,Islas.\namong_areas,Zonas: {1}.\n',
          );
          return report(
            '--estimates',
            'e.csv',
            '--map',
            'm.json',
            '--fit',
            'f.json',
            '--labels',
            'es.csv',
          );
        },
      },
    );

    scenario(
      "every row can be taken away, and users' text stays text",
      async (reader, page) => {
        assert.equal(
          await reader.text('#rows caption'),
          'Only the first 200 of the 300 rows are shown.',
        );
        const [file, text] = await reader.saved('#download');
        const lines = text.trim().split('\r\n');
        assert.deepEqual([file, lines.length], ['fgt0-area.csv', 301]);
        assert.equal(
          lines[7],
          "1006,'=1+1,Chocó,0.032,0.012,0.052,0.0102,32,20,1000,,Poverty rate",
        );
        await page.evaluate(() =>
          addEventListener(
            'copy',
            event => (window.copied = event.clipboardData.getData('text/plain')),
          ),
        );
        await page.click('#copy');
        assert.equal((await page.evaluate('copied')).trim().split('\n').length, 301);

        await reader.search('1005');
        assert.equal(await reader.text('#card h3'), `${markup}, Chocó`);
        assert.deepEqual(await page.evaluate(() => [document.images.length, document.title]), [
          0,
          '<i>Poverty',
        ]);
        const [, drawing] = await reader.saved('#save-map');
        const words = await page.evaluate(
          svg =>
            [...new DOMParser().parseFromString(svg, 'image/svg+xml').querySelectorAll('text')].map(
              own => own.textContent,
            ),
          drawing,
        );
        assert.deepEqual(
          [...words.slice(0, 2), words.at(-1)],
          ['<i>Poverty', 'Poverty rate', 'unreliable'],
        );
      },
      { everywhere },
    );

    scenario('the print has every row, under headings on each page', async (reader, page) => {
      await reader.search('girardot');
      const file = path.join(folder, 'page.pdf');
      await page.pdf({ path: file });
      const pages = execFileSync('pdftotext', ['-layout', file, '-'], { encoding: 'utf8' }).split(
        '\f',
      );
      const withRows = pages.filter(own => /Villa .* 1,000/.test(own));
      assert.ok(withRows.length > 3);
      for (const own of withRows) assert.match(own, /Estimate +Lower +Upper/);
      assert.match(withRows.at(-1), /1299/);
    });

    scenario(
      'the address holds the view, which a change of indicator keeps and Back restores',
      async (reader, page) => {
        await reader.press('#layers span', 'Margin of error');
        await reader.press('#rows thead button', 'Estimate');
        await reader.search('quibdo');
        const view = await reader.view();
        await page.select('#indicator', 'Mean welfare');
        const look = async () => [
          await page.$eval('#indicator', own => own.value),
          await reader.text('#map-title'),
          await reader.text('#card p'),
          await page.$eval('#rows td + td', own => own.textContent),
        ];
        const changed = [
          'Mean welfare',
          'Mean welfare: Margin of error',
          'Mean welfare: 8,960',
          '1299',
        ];
        assert.deepEqual([await look(), await reader.view()], [changed, view]);
        const link = await page.evaluate(() => location.href);

        await page.evaluate(() =>
          new Promise(done => {
            addEventListener('popstate', done);
            history.back();
          }).then(() => {}),
        );
        assert.deepEqual(await look(), [
          'Poverty rate',
          'Poverty rate: Margin of error',
          'Poverty rate: 2.8%',
          '1000',
        ]);
        await page.goto('about:blank');
        await page.goto(link);
        assert.deepEqual(await look(), changed);
      },
      { everywhere },
    );

    scenario('dark means poor, for welfare too', async (reader, page) => {
      const darkening = async () => (await reader.colours(1))[0] - (await reader.colours(281))[0];
      assert.ok((await darkening()) > 100);
      await page.select('#indicator', 'Mean welfare');
      assert.ok((await darkening()) > 100);
    });

    scenario(
      'zooming goes towards the chosen area, and keys move the map',
      async (reader, page) => {
        await reader.search('1063');
        await page.click('#zoom-reset');
        assert.deepEqual(await reader.view(), []);
        for (let k = 0; k < 3; ++k) await page.click('#zoom-in');
        assert.deepEqual((await reader.view()).map(Math.round), [94, 294, 8]);
        await page.focus('#map');
        await page.keyboard.press('ArrowLeft');
        assert.ok((await reader.view())[0] < 90);
      },
      { everywhere },
    );

    scenario(
      'on a phone the answer is in view, names stay beside their numbers, and a pinch zooms',
      async (reader, page) => {
        assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= 390));
        await reader.search('quibdo');
        const card = await reader.box('#card');
        assert.ok(card.top >= 0 && card.bottom <= phone.height);
        const boxes = await page.$$eval('#legend li', all =>
          all.map(own => own.getBoundingClientRect().toJSON()),
        );
        boxes
          .slice(1)
          .forEach((own, k) => assert.ok(own.left >= boxes[k].right || own.top >= boxes[k].bottom));
        assert.equal((await reader.saved('#save-map'))[0], 'map-fgt0.svg');

        await page.click('#zoom-reset');
        await page.$eval('#map', own => own.scrollIntoView());
        const { top, height } = await reader.box('#map');
        const session = await page.createCDPSession();
        const touch = (type, gap) =>
          session.send('Input.dispatchTouchEvent', {
            type,
            touchPoints: gap
              ? [-1, 1].map(side => ({ x: 195 + side * gap, y: top + height / 2, id: side + 1 }))
              : [],
          });
        await touch('touchStart', 30);
        for (const gap of [45, 60, 90]) await touch('touchMove', gap);
        await touch('touchEnd');
        assert.ok(Math.abs((await reader.view())[2] - 3) < 0.1);

        await page.$eval('#rows', own => {
          own.scrollIntoView();
          own.scrollLeft = 400;
        });
        assert.equal((await reader.box('#rows tbody th')).left, (await reader.box('#rows')).left);
        assert.ok((await reader.box('#rows tbody td')).left < 0);
      },
      { viewport: phone },
    );

    scenario(
      'each period and each change has a map',
      async reader => {
        assert.deepEqual(await reader.texts('#layers span'), ['10', '9', 'Change to 10']);
        await reader.search('1000');
        const told = [];
        for (const label of ['9', 'Change to 10']) {
          await reader.press('#layers span', label);
          told.push(await reader.text('#readout'));
        }
        assert.deepEqual(told, [
          'Girardota, Chocó: 20.0%',
          'Girardota, Chocó: -3.0 points (-5.0 points to -1.0 points)',
        ]);
      },
      {
        address() {
          const rows = Array.from(
            { length: 300 },
            (_, k) =>
              `${1000 + k},fgt0,0.2,,,9\n${1000 + k},fgt0,${0.17 + k / 5000},${k / 5000 - 0.03},0.01,10`,
          );
          write('p.csv', ['area,indicator,estimate,change,change_se,period', ...rows].join('\n'));
          return report('--estimates', 'p.csv', '--map', 'm.json');
        },
      },
    );

    scenario(
      'without a map, an area can still be found',
      async reader => {
        await reader.search('1100');
        assert.match(await reader.text('#card p'), /22\.0%/);
      },
      { address: () => report('--estimates', 'e.csv') },
    );

    scenario('without scripts the first screen is whole', async (reader, page) => {
      await page.setJavaScriptEnabled(false);
      await page.reload();
      assert.equal((await reader.texts('#areas path')).length, 300);
      assert.match(
        await reader.text('.top'),
        /31\.9% Overall[^]*Where poverty is highest[^]*How far to trust it/,
      );
      assert.deepEqual(await reader.texts('#search, select, .tools'), []);
    });

    for (const viewport of [desktop, phone]) {
      scenario(
        `axe-core finds no serious fault at ${viewport.width} pixels`,
        async (reader, page) => {
          await reader.search('1299');
          await page.keyboard.press('Tab');
          await page.type('#search', 'san');
          await page.evaluate(require('axe-core').source);
          const { violations } = await page.evaluate('axe.run()');
          const serious = violations.filter(own => ['serious', 'critical'].includes(own.impact));
          assert.deepEqual(
            serious.map(own => `${own.id}: ${own.nodes[0].html}`),
            [],
          );
        },
        { viewport },
      );
    }
  });
}
