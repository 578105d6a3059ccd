site_name: ctxtree
site_description: A compressor, and exact context-tree weighting for research
strict: true
# The site can be read from a folder, with no server.
use_directory_urls: false

# The hooks add the README, the other pages at the root, and the pages under api/.
hooks:
  - docs/hooks.py
exclude_docs: |
  hooks.py
  __pycache__/

# A folder stands for all its pages.
nav:
  - Home:
      - index.md
      - installing.md
      - CHANGELOG.md
  - Tutorials:
      - tutorial-corpus.md
      - tutorial-sequences.md
  - Guides:
      - Compression:
          - levels.md
          - compression.md
          - corpus.md
          - records.md
          - tables.md
          - arrays.md
          - dictionaries.md
          - plugins.md
      - Sequences:
          - prediction.md
          - coding.md
          - analysis.md
          - counters.md
          - codes.md
  - Reference:
      - commands.md
      - reading-files.md
      - limits.md
      - verification.md
      - benchmarks.md
      - measurements.md
  - API: api/
  - Format: format/
  - Contributing:
      - CONTRIBUTING.md
      - architecture.md
      - fuzzing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.sections, toc.follow]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_section_style: list
            extensions: [griffe_inherited_docstrings]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            line_length: 72
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
