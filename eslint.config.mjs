import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { noImportCycle } from './scripts/eslint-no-import-cycle.mjs';

/** The folders of src/ that each one may import. Imports point toward the pure folders. */
const pure = ['model', 'expressions', 'scheduling', 'pipelines'];
const belowServices = [...pure, 'secrets', 'store'];
const belowSteps = [...belowServices, 'services', 'alerts'];
const mayImport = {
  model: [],
  expressions: ['model'],
  scheduling: ['model', 'expressions'],
  secrets: ['model', 'expressions'],
  pipelines: [...pure, 'secrets'],
  definitions: [...pure, 'secrets'],
  store: pure,
  services: belowServices,
  alerts: [...belowServices, 'services'],
  steps: belowSteps,
  watchdog: [...belowSteps, 'steps'],
  api: [...belowSteps, 'steps', 'definitions'],
  functions: [...belowSteps, 'steps', 'watchdog', 'api', 'definitions'],
  console: ['model', 'api'],
  local: ['model'],
  cli: [...pure, 'definitions', 'store', 'services', 'api', 'functions', 'local'],
};

/** A step reaches a job service only through the JobService interface. */
const jobServiceInternals = {
  regex: '/services/(?!storage/|durable/|web/)[^/]+/',
  message: 'Use services/job-service.ts.',
};

/** For a file that is `depth` folders below src/. Fewer steps up stay within its own folder. */
const otherFolders = (folder, depth) => ({
  regex: `^(\\.\\./){${depth}}(${Object.keys(mayImport)
    .filter((other) => other !== folder && !mayImport[folder].includes(other))
    .join('|')})/`,
  message: `src/${folder} may import only: ${mayImport[folder].join(', ') || 'itself'}.`,
});

const inputOutput = { regex: '^(node:(?!crypto$)|@azure/)', message: 'This code must do no I/O.' };

const deterministic = {
  'no-restricted-globals': [
    'error',
    'fetch',
    'process',
    'setTimeout',
    'setInterval',
    'performance',
    'crypto',
  ],
  'no-restricted-syntax': [
    'error',
    {
      selector: "MemberExpression[object.name=/^Date(Time)?$/][property.name='now']",
      message: 'Take the time as an argument.',
    },
    {
      selector: "NewExpression[callee.name='Date'][arguments.length=0]",
      message: 'Take the time as an argument.',
    },
    { selector: 'Identifier[name=/^random(UUID|Bytes|Int)?$/]', message: 'This code must be deterministic.' },
    { selector: ':function[async=true]', message: 'This code must do no I/O.' },
  ],
};

export default defineConfig(
  { ignores: ['dist/', '.sparkslice/', 'coverage/', 'function-app/'] },
  js.configs.recommended,
  {
    files: ['**/*.{js,mjs,cjs}'],
    languageOptions: {
      globals: Object.fromEntries(
        ['console', 'process', 'require', 'module', 'exports', '__dirname', 'URL', 'Buffer', 'fetch'].map(
          (name) => [name, 'readonly'],
        ),
      ),
    },
  },
  {
    files: ['{test,bench}/**/*.ts'],
    extends: [tseslint.configs.recommended],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-import-cycle': noImportCycle } } },
    rules: {
      'local/no-import-cycle': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      eqeqeq: 'error',
      'no-eval': 'error',
    },
  },
  Object.keys(mayImport).flatMap((folder) =>
    [1, 2, 3, 4, 5].map((depth) => ({
      files: [`src/${folder}/${'*/'.repeat(depth - 1)}*.{ts,tsx}`],
      rules: {
        'no-restricted-imports': [
          'error',
          {
            patterns: [
              otherFolders(folder, depth),
              ...(pure.includes(folder) ? [inputOutput] : []),
              ...(['steps', 'api'].includes(folder) ? [jobServiceInternals] : []),
            ],
          },
        ],
        ...(pure.includes(folder) ? deterministic : {}),
      },
    })),
  ),
  {
    files: ['src/console/**/*.{ts,tsx}'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '^(zod|node:|(\\.\\./)+api/(?!endpoints$))',
              allowTypeImports: true,
              message: 'The page takes only types and the list of endpoints from the server.',
            },
          ],
        },
      ],
    },
  },
  {
    files: ['src/functions/orchestrators/**/*.ts'],
    rules: {
      ...deterministic,
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '^(?!\\./|(\\.\\./)+model/)',
              allowTypeImports: true,
              message: 'Orchestrators are replayed: they import only types, the model and each other.',
            },
          ],
        },
      ],
    },
  },
);
