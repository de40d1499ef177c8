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
  - Jobs:
      - jobs/flight-plan.md
      - jobs/zone-size.md
      - jobs/traffic-day.md
      - jobs/route-spacing.md
      - jobs/drone-air-risk.md
      - jobs/own-process.md
  - Inputs: [scenarios.md, traffic.md, errors.md, evidence.md, routes.md, mitigation.md, ratios.md]
  - Results: [commands.md, verdicts.md, reports.md, files.md, python.md, api.md]
  - Methods: [methods.md, mathematics.md, engine.md, validation.md, performance.md]
  - Project: [glossary.md, architecture.md, contributing.md]
