site_name: atmrisk
strict: true
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  # Formulas become MathML, so that the site loads nothing from elsewhere.
  - "l2m4m:LaTeX2MathMLExtension"
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_options:
              returns_multiple_items: false
              warn_missing_types: false
            filters: ["!^_", "!^(engine|report)$"]
            show_root_heading: true
            show_source: false
            separate_signature: true

nav:
  - index.md
  - Walk-throughs:
      - walk-throughs/index.md
      - walk-throughs/flight-plan.md
      - walk-throughs/day-of-plans.md
      - walk-throughs/zone-size.md
      - walk-throughs/traffic-day.md
      - walk-throughs/rvsm-report.md
      - walk-throughs/airspace-change.md
      - walk-throughs/route-spacing.md
      - walk-throughs/longitudinal-spacing.md
      - walk-throughs/drone-annex.md
      - walk-throughs/drone-air-risk.md
      - walk-throughs/own-files.md
      - walk-throughs/thesis.md
      - walk-throughs/own-process.md
  - Guides:
      - guides/index.md
      - guides/scenarios.md
      - guides/traffic.md
      - guides/heights.md
      - guides/weather.md
      - guides/errors.md
      - guides/evidence.md
      - guides/routes.md
      - guides/mitigation.md
      - guides/commands.md
      - guides/results.md
      - guides/sizes.md
      - guides/resolving.md
      - guides/volumes.md
      - guides/air-risk.md
      - guides/ratios.md
      - guides/verdicts.md
      - guides/long-run.md
      - guides/rvsm.md
      - guides/reports.md
      - guides/python.md
      - guides/engine.md
      - guides/problems.md
  - Reference:
      - reference/index.md
      - reference/options.md
      - reference/keys.md
      - reference/variables.md
      - reference/formats.md
      - reference/flight-plans.md
      - reference/missions.md
      - reference/airspace.md
      - reference/files.md
      - reference/api.md
      - reference/glossary.md
      - reference/performance.md
  - Theory:
      - theory/index.md
      - theory/methods.md
      - theory/model.md
      - theory/tail-bound.md
      - theory/estimator.md
      - theory/search.md
      - theory/many-pairs.md
      - theory/early-and-late.md
      - theory/mitigated-risk.md
      - theory/long-run.md
      - theory/resolving.md
      - theory/containment.md
      - theory/cut-offs.md
      - Validation:
          - theory/validation/index.md
          - theory/validation/coverage.md
          - theory/validation/referee.md
          - theory/validation/flights.md
          - theory/validation/errors.md
          - theory/validation/mitigation.md
          - theory/validation/papers.md
          - theory/validation/engine.md
  - Project: [architecture.md, contributing.md]
