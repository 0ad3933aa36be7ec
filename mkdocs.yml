site_name: llpsfs
site_description: Columnar recasting of LHC searches for long-lived particles

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

nav:
  - Start: index.md
  - From MadGraph to a plot: madgraph.md
  - Command line: cli.md
  - Upgrading: upgrading.md
  - Events:
      - The event record: events.md
      - Generating models: models.md
      - The portals: portals.md
      - File formats: formats.md
      - The store: store.md
  - Detector:
      - Describing a detector: detector.md
      - Reconstructed objects: objects.md
      - Propagation: propagation.md
      - Binned maps: maps.md
      - Coming from MadAnalysis 5: madanalysis.md
  - Searches:  # The hook puts the pages of docs/searches first.
      - Writing your own: own-search.md
      - Generator-level pieces: truth.md
      - Adding a search: adding-a-search.md
  - Limits:
      - Results: results.md
      - What a search covers: coverage.md
      - Statistics: statistics.md
      - Scans: scans.md
      - Precision for less CPU time: precision.md
      - Plots: plots.md
      - Combinations, the HL-LHC and far detectors: future.md
  - Running:
      - Workers, Dask and coffea: scaling.md
      - Speed and memory: performance.md
  - API reference: api.md
  - Development: development.md

hooks: [docs/hooks.py]
exclude_docs: hooks.py

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_heading: true
            show_source: false
