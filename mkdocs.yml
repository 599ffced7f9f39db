site_name: simalyzer
site_description: Large-signal S-parameters of microwave transistors, from scalar detectors
use_directory_urls: false

theme:
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: [bench, drivers, procedures, rfmath]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            show_attribute_values: false
            members_order: source
            filters: ["!^_", "!^[A-Z]+$"]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - index.md
  - Tutorials:
      - tutorials/first-measurement.md
      - tutorials/power-amplifier.md
      - tutorials/oscillator.md
      - tutorials/own-procedure.md
  - How-to:
      - how-to/bring-up.md
      - how-to/fixtures.md
      - how-to/sweeps.md
      - how-to/tune.md
      - how-to/power.md
      - how-to/noise.md
      - how-to/match.md
      - how-to/export.md
      - how-to/scheduling.md
      - how-to/recovery.md
      - how-to/deembed.md
      - how-to/ladders.md
      - how-to/mixers.md
      - how-to/own-drivers.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/files.md
      - reference/results.md
      - reference/touchstone.md
      - reference/instruments.md
      - reference/simulation.md
      - reference/python.md
      - reference/benchmarks.md
  - Background:
      - background/hardware.md
      - background/method.md
      - background/uncertainty.md
      - background/safety.md
      - background/simulator.md
      - background/development.md
