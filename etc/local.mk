# As examples, so that installing never overwrites an operator's own settings.
examplesdir = $(docdir)/examples
dist_examples_DATA = etc/copse.yaml etc/tree.yaml
