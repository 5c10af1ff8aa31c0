site_name: mesa-behavior
site_description: Epidemics in which people decide how to behave
strict: true
use_directory_urls: false  # so that the site also opens from disk

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

nav:
  - Home: index.md
  - Run a paper:
      - First runs: papers.md
      - Concepts: concepts.md
      - The five papers:
          - models/forward-looking/README.md
          - models/spir/README.md
          - models/misperception/README.md
          - models/collective/README.md
          - models/prospect/README.md
      - app.md
      - notebooks.md
      - tutorial.md  # made from tutorial.ipynb
  - Describe a place:
      - places.md
      - units.md
      - mean-field.md
      - scenarios.md
  - Bring files:
      - files.md
  - Fit:  # docs/hooks/repository.py adds the other folders of models/ here
      - fitting.md
  - Compare:
      - experiments.md
  - Extend:
      - extending.md
      - architecture.md
  - Look up:
      - interface.md
      - command-line.md
      - API reference:
          - reference/models.md
          - reference/parts.md
          - reference/files.md
          - reference/fitting.md
          - reference/experiments.md
          - reference/viz.md
          - reference/extending.md
          - reference/papers.md
      - validation.md
      - performance.md
      - CHANGELOG.md

exclude_docs: /hooks/
watch: [mesa_behavior, models, CHANGELOG.md]
hooks: [docs/hooks/repository.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks/declarations.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            members: false  # each page lists the public members of its classes
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
