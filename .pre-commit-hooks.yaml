- id: pavedsl-fmt
  name: pavedsl fmt
  description: Put pavement specs in the one layout.
  entry: pavedsl fmt
  language: python
  files: '(?i)\.pave$'
- id: pavedsl-check
  name: pavedsl check
  description: Find errors and doubtful values in pavement specs.
  entry: pavedsl check
  language: python
  files: '(?i)\.pave$'
