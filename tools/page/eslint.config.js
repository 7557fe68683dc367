const { configs } = require('@eslint/js');

module.exports = [
  configs.recommended,
  {
    languageOptions: { sourceType: 'script' },
    rules: {
      // The page's files share one scope, and the type checker finds names that it lacks.
      'no-undef': 'off',
      'no-unused-vars': ['error', { vars: 'local' }],
      eqeqeq: 'error',
      'prefer-const': ['error', { destructuring: 'all' }],
      'no-restricted-properties': [
        'error',
        { property: 'innerHTML', message: "Users' text must stay text." },
      ],
    },
  },
];
