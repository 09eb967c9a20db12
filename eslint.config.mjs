import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** The folders of src/ that each one may import. Imports point toward the pure folders. */
const pure = ['model', 'expressions', 'scheduling'];
const mayImport = {
  model: [],
  expressions: ['model'],
  scheduling: ['model', 'expressions'],
  definitions: pure,
  store: pure,
  spark: [...pure, 'store'],
  clusters: [...pure, 'store', 'spark'],
  engine: [...pure, 'definitions', 'store', 'spark', 'clusters', 'api'],
  api: ['model', 'expressions'],
  functions: [...pure, 'definitions', 'store', 'spark', 'clusters', 'engine', 'api', 'console'],
  console: ['model', 'api'],
  local: ['model'],
  cli: [...pure, 'definitions', 'store', 'spark', 'engine', 'api', 'local'],
};

const otherFolders = (folder) => ({
  regex: `^(\\.\\./)+(${Object.keys(mayImport)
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
  { ignores: ['dist/', '.sparkslice/', 'coverage/'] },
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
    rules: {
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
  Object.keys(mayImport).map((folder) => ({
    files: [`src/${folder}/**/*.{ts,tsx}`],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [otherFolders(folder), ...(pure.includes(folder) ? [inputOutput] : [])] },
      ],
      ...(pure.includes(folder) ? deterministic : {}),
    },
  })),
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
    files: ['src/functions/orchestrations/**/*.ts'],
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
