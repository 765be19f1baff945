examplesdir = $(docdir)/examples
dist_examples_DATA = etc/alerts.yaml etc/copse.yaml etc/tree.yaml

# The program has these built in.
presetsdir = $(examplesdir)/presets
dist_presets_DATA = \
	etc/presets/alpine.yaml \
	etc/presets/debian.yaml \
	etc/presets/fedora.yaml \
	etc/presets/npm.yaml \
	etc/presets/oci-shared.yaml \
	etc/presets/oci.yaml \
	etc/presets/pypi.yaml \
	etc/presets/ubuntu.yaml

# Below the prefix, where bash-completion also looks, so that any user can install.
bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = etc/completions/copse

dist_examples_DATA += etc/copse.logrotate
EXTRA_DIST += etc/copse.service.in etc/copse.sysusers etc/service.yaml

configdir = $(sysconfdir)/copse
sysusersdir = $(prefix)/lib/sysusers.d
installed_config = $(DESTDIR)$(configdir)/copse.yaml

# The unit is filled in only now, because "make install prefix=..." may change its paths.
install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(configdir)" "$(DESTDIR)$(unitdir)" "$(DESTDIR)$(sysusersdir)"
	sed -e 's|@bindir[@]|$(bindir)|' -e 's|@configdir[@]|$(configdir)|' \
		$(srcdir)/etc/copse.service.in >"$(DESTDIR)$(unitdir)/copse.service"
	chmod 644 "$(DESTDIR)$(unitdir)/copse.service"
	$(INSTALL_DATA) $(srcdir)/etc/copse.sysusers "$(DESTDIR)$(sysusersdir)/copse.conf"
	@if test -e "$(installed_config)" || test -L "$(installed_config)"; then \
		echo "Keeping $(installed_config)"; \
	else \
		$(INSTALL_DATA) $(srcdir)/etc/service.yaml "$(installed_config)"; \
	fi

# Settings that the operator has changed stay.
uninstall-local:
	rm -f "$(DESTDIR)$(unitdir)/copse.service" "$(DESTDIR)$(sysusersdir)/copse.conf"
	if cmp -s $(srcdir)/etc/service.yaml "$(installed_config)"; then rm "$(installed_config)"; fi
