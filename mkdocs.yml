site_name: dchungarian
theme: readthedocs
markdown_extensions: [tables]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            show_root_heading: true
            show_source: false
            heading_level: 3
            merge_init_into_class: true
nav:
  - Getting started:
      - index.md
      - choosing.md
      - examples.md
  - Guides:
      - clouds.md
      - partial.md
      - matrices.md
      - pot.md
      - patch.md
      - pytorch.md
      - scikit-learn.md
      - two-sample.md
      - dask.md
  - Reference:
      - api.md
      - input.md
      - guarantees.md
      - pot-reference.md
      - performance.md
  - Internals:
      - solver.md
      - paper.md
      - contributing.md
