site_name: llpsfs
site_description: Columnar recasting of LHC searches for long-lived particles

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

nav:
  - Start: index.md
  - Command line: cli.md
  - Bring your model:
      - Cards and built-in models: models.md
      - From MadGraph to a plot: madgraph.md
      - The portals: portals.md
      - Event files: formats.md
      - The store: store.md
  - Get a verdict:
      - Results: results.md
      - What a search covers: coverage.md
      - Scans: scans.md
      - Why does my model fail?: why.md
      - Combinations, the HL-LHC and far detectors: future.md
  - Publish it:
      - Plots: plots.md
      - Saving and sharing: files.md
      - Statistics: statistics.md
  - Run it faster:
      - Precision for less CPU time: precision.md
      - Workers, Dask and coffea: scaling.md
      - Speed and memory: performance.md
  - Searches:  # The hook puts the pages of docs/searches first.
      - Writing your own: own-search.md
      - Generator-level pieces: truth.md
      - Binned maps: maps.md
      - Adding a search: adding-a-search.md
  - Simulate a detector:
      - The event record: events.md
      - Describing a detector: detector.md
      - Reconstructed objects: objects.md
      - Propagation: propagation.md
      - Coming from MadAnalysis 5: madanalysis.md
  - API reference: api.md
  - Upgrading: upgrading.md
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
