site_name: gr-srgps
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false # It would be fetched from the network.
  navigation_depth: 3
extra_css: [site/tables.css]
hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Tutorials:
      - Tutorials and glossary: tutorials.md
  - Guides:
      - install.md
      - solving.md
      - report.md
      - live.md
      - sdr.md
      - grc.md
      - simulator.md
      - availability.md
      - troubleshooting.md
  - Explanations:
      - integrity.md
      - architecture.md
      - real-data.md
      - monte-carlo.md
      - paper.md
      - performance.md
  - Reference:
      - formats.md
      - python-api.md
      - changelog.md
