# As examples, so that installing never overwrites an operator's own settings.
examplesdir = $(docdir)/examples
dist_examples_DATA = etc/copse.yaml etc/tree.yaml

# Below the prefix, where bash-completion also looks, so that any user can install.
bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = etc/completions/copse
