import { activityStatuses, runStatuses, sliceStates } from '../../src/api/objects';
import { buildProgram } from '../../src/cli/program';
import { ACTIVITY_STATUSES, RUN_STATUSES, SLICE_STATES } from '../../src/cli/program/remote-commands';
import { quoteForShell } from '../../src/cli/terminal/command-line';
import { table } from '../../src/cli/terminal/table';
import { Terminal } from '../../src/cli/terminal/terminal';
import { red, render } from '../../src/cli/terminal/text';
import { cli } from '../support/cli';

const program = (writeHelp: (text: string) => void = () => {}) =>
  buildProgram({ terminal: { note: () => {} } as any, finish: () => {} }, writeHelp);

describe('help', () => {
  it.each(program().commands.map((command) => command.name()))(
    '%s has examples that parse, and --json',
    (name) => {
      let help = '';
      program((text) => (help += text))
        .commands.find((command) => command.name() === name)!
        .outputHelp();
      const examples = [...help.matchAll(/^ {2}sparkslice ([^>\n]*)/gm)].map(([, words]) =>
        words.trim().split(' '),
      );
      expect(help).toContain('--json');
      expect(examples.length).toBeGreaterThan(0);
      for (const words of examples) {
        const [parser, action] = [program(), jest.fn()];
        parser.commands.find((command) => command.name() === name)!.action(action);
        expect(words[0]).toBe(name);
        parser.parse(words, { from: 'user' });
        expect(action).toHaveBeenCalled();
      }
    },
  );

  it('goes to stdout with status 0', async () => {
    expect(await cli(['--help'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('rerun'),
      stderr: '',
    });
  });

  it("offers the API's own states", () => {
    expect([SLICE_STATES, RUN_STATUSES, ACTIVITY_STATUSES]).toEqual([
      sliceStates,
      runStatuses,
      activityStatuses,
    ]);
  });
});

describe('wrong usage', () => {
  it.each([
    [[], 'Name a command'],
    [['valdate'], 'Did you mean validate'],
    [['validate'], "missing required argument 'path'"],
    [['plan', '.', '--limit', '-1'], 'Give a whole number'],
    [['plan', '.', '--limit', '100001'], '--limit is at most 100000'],
    [['plan', '.', '--from', 'yesterday'], '--from "yesterday" is not a time'],
    [['plan', '.', '--param', 'a=b'], '--pipeline'],
    [['validate', 'no such folder'], 'There is no file or folder no such folder'],
  ])('%j ends with status 2 and one JSON document', async (args, message) => {
    const { status, json, stderr } = await cli([...args, '--json']);
    expect({ status, json }).toEqual({
      status: 2,
      json: { error: { code: 'Usage', message: expect.stringContaining(message) } },
    });
    expect(stderr).not.toMatch(/^\s+at /m);
  });

  it.each([[['validate', '.', '--set', 'hunter2']], [['validate', '.', '--kye=hunter2']]])(
    '%j does not repeat what may be a secret',
    async (args) => {
      const { status, stdout, stderr } = await cli([...args, '--json']);
      expect(status).toBe(2);
      expect(stdout + stderr).not.toContain('hunter2');
    },
  );
});

describe('the terminal', () => {
  const hostile = 'a\x1b[2Jb\rc\u009b\u202e';
  const harmless = 'a\\u001b[2Jb\\u000dc\\u009b\\u202e';

  function written(
    { isTTY, env = {} }: { isTTY: boolean; env?: object },
    write: (terminal: Terminal) => void,
  ) {
    let text = '';
    const stream = { isTTY, writable: true, on: () => {}, write: (more: string) => (text += more) };
    jest.spyOn(process, 'stdout', 'get').mockReturnValue(stream as any);
    jest.spyOn(process, 'stderr', 'get').mockReturnValue(stream as any);
    jest.replaceProperty(process, 'env', { TERM: 'xterm', ...env });
    try {
      write(new Terminal(false));
    } finally {
      jest.restoreAllMocks();
    }
    return text;
  }

  it('has colour only on a terminal, and without NO_COLOR', () => {
    const print = (terminal: Terminal) => terminal.print(red('Failed'));
    expect(written({ isTTY: true }, print)).toBe('\x1b[31mFailed\x1b[0m\n');
    expect(written({ isTTY: true, env: { NO_COLOR: '1' } }, print)).toBe('Failed\n');
    expect(written({ isTTY: false }, print)).toBe('Failed\n');
  });

  it('escapes control characters, except in a log that goes to a pipe', () => {
    expect(written({ isTTY: true }, (terminal) => terminal.print(hostile))).toBe(`${harmless}\n`);
    expect(written({ isTTY: true }, (terminal) => terminal.printRaw(hostile))).toBe(harmless);
    expect(written({ isTTY: false }, (terminal) => terminal.printRaw(hostile))).toBe(hostile);
    const json = written({ isTTY: true }, (terminal) => terminal.document(hostile));
    expect(json).toMatch(/^[ -~]*\n$/);
    expect(JSON.parse(json)).toBe(hostile);
  });

  it('redraws progress on a terminal, and does not flood a pipe with it', () => {
    const work = (terminal: Terminal) => {
      terminal.progress('1');
      terminal.progress('2');
      terminal.print('done');
    };
    expect(written({ isTTY: true }, work)).toBe('\r\x1b[K1\r\x1b[K2\r\x1b[Kdone\n');
    expect(written({ isTTY: false }, work)).toBe('1\ndone\n');
  });

  it('keeps each row of a table on one line, in its columns', () => {
    const lines = table(
      ['Name', 'State'],
      [
        ['two\nlines', red('Failed')],
        ['x', ''],
      ],
    ).map((line) => render(line, false));
    expect(lines).toEqual(['NAME       STATE', 'two lines  Failed', 'x']);
  });

  it('quotes names in the commands that it suggests', () => {
    expect(['Out', 'my $(name)', "it's"].map(quoteForShell)).toEqual(['Out', "'my $(name)'", "'it'\\''s'"]);
  });
});
