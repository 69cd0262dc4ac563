# The manual and the Python reference as a site: `mkdocs build -f .mkdocs.yml`.
site_name: cpreg
site_dir: target/site
strict: true
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
validation: {anchors: warn, omitted_files: warn}
nav:
  - index.md
  - Guides: [tutorial.md, concepts.md, guarantees.md, segments.md, clusters.md, forecast.md, stock.md, own-model.md, drift.md, knowledge.md]
  - Models: [models.md, auto.md]
  - Interfaces: [python.md, reference.md, cpreg.md, files.md, state.md, library.md]
  - Background: [paper.md, methods.md, performance.md, code-map.md]
  - Figures: [tables/audit.md, tables/speed.md, tables/sharpness.md]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [crates/cp-python/python]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_root_heading: true
            show_source: false
            members_order: source
            filters: ["!^_"]
