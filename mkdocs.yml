# `make docs` builds this with Zensical, from the copy of README.md and docs/ that .ci/manual.py makes.
site_name: dtsearch
site_description: A laboratory for deciding what to think about
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false

# Every page of docs/ must be here. index.md is the README.
nav:
  - Home: index.md
  - Learning:
      - The ideas, in one episode: concepts.md
      - Your own metareasoner: guide.md
      - Your own game: your-game.md
  - How-to:
      - Install: installing.md
      - Evaluate a policy: evaluating.md
      - Run the benchmark: benchmark.md
      - Train a policy: training.md
      - Play a match: matches.md
      - Use more cores, and resume: long-runs.md
      - Watch a search: analyze.md
      - Run many environments: vector.md
      - Use other RL libraries: tools.md
      - Play, and use engines: play-and-engines.md
  - Reference:
      - Environments:
          - OthelloMeta-v0: othello-meta.md
          - OthelloSearch-v0: othello-search.md
          - OthelloMetaGame-v0: othello-meta-game.md
          - Othello-v0: othello.md
      - Agents:
          - Policies and specs: policies.md
          - MGSS2's mathematics: mathematics.md
          - MGSSX: mgssx.md
          - Baselines: baselines.md
          - Tuning the players: tuning.md
      - Games:
          - The interface: games.md
          - Go: go.md
          - Backgammon: backgammon.md
      - Othello:
          - Shipped data: data.md
          - Oracles: oracles.md
          - Endgame solver: solver.md
          - File formats: files.md
      - Python API: api.md
      - The code:
          - Architecture: architecture.md
          - Working on dtsearch: developing.md
  - Results:
      - Othello: results.md
      - The benchmark: benchmark-results.md
      - A known optimum: two-ply.md
      - Other games: other-games.md
      - Wide games: width.md
      - Speed: speed.md

theme:
  font: false # the site loads nothing from elsewhere
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, search.highlight]
extra_css: [manual.css]

validation:
  invalid_links: true
  invalid_link_anchors: true

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # the same anchors as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            extensions: [.ci/docstring_examples.py]
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
