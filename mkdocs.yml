site_name: diode-extract
site_dir: build/site
strict: true
use_directory_urls: false # so that the built site opens from a folder too
theme:
  name: readthedocs
  highlightjs: false # it would be loaded from another site
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
hooks: [scripts/list_api.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
            separate_signature: true
            show_attribute_values: false
nav:
  - Home: index.md
  - Tasks: [reducing.md, tutorial.md, checking.md, tune.md, export.md]
  - The data: [what-to-measure.md, formats.md, conditions.md, thru.md, network-bench.md]
  - The result:
      - verdict.md
      - findings.md
      - uncertainty.md
      - error-budget.md
      - plots.md
      - reducing-curves.md
  - Controlling a fit: [steering.md, recipes.md]
  - Models: [models.md, real-diodes.md, doping-and-barriers.md]
  - Other devices:
      - varactors.md
      - pin.md
      - avalanche.md
      - cv-from-harmonics.md
      - spice-libraries.md
      - own-laws.md
  - Many devices: [batches.md, statistics.md, sizes.md]
  - Simulating: [harmonic-balance.md, design.md, detectors.md, mixers.md, circuits.md]
  - Python: [api.md, api-reference.md]
  - How it works: [terms.md, method.md, validation.md, benchmarks.md, architecture.md]
