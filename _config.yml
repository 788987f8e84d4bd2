title: Parameter-free learning of many tasks
author: the pfmtl developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, .*_cache, .hypothesis, _build, "**.ipynb_checkpoints"]

execute:
  execute_notebooks: force  # a cache would miss a change to the package
  timeout: 900              # per cell: ample for one core with nothing compiled

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_proof
    - sphinx_exercise
    - sphinx-mathjax-offline
  local_extensions:
    pfmtl_book: tools
  config:
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_output_stderr: warn
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_context: {default_mode: auto}
    myst_heading_anchors: 3
    html_static_path: [chapters/_static]
    html_css_files: [book.css]
    html_show_search_summary: false  # summaries are fetched, which a browser forbids from disk
    autodoc_typehints: none
    autodoc_member_order: bysource
    default_role: literal
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    strip_signature_backslash: true  # or names such as passes_ lose their underscore
    suppress_warnings: [mystnb.unknown_mime_type]  # Plotly's JSON, which is for JupyterLab
