libcopse_a_SOURCES += \
	proxy/access.c proxy/access.h \
	proxy/account.c proxy/account.h \
	proxy/answer.c proxy/answer.h \
	proxy/authenticator.c proxy/authenticator.h \
	proxy/conduit.c proxy/conduit.h \
	proxy/content.c proxy/content.h \
	proxy/counters.h \
	proxy/demand_file.c proxy/demand_file.h \
	proxy/disposition.c proxy/disposition.h \
	proxy/download.c proxy/download.h \
	proxy/fill.c proxy/fill.h \
	proxy/fill_private.h proxy/fill_report.c \
	proxy/gate.c proxy/gate.h \
	proxy/inquiry.c proxy/inquiry.h \
	proxy/inspection.c proxy/inspection.h \
	proxy/keeper.c proxy/keeper.h \
	proxy/latency.c proxy/latency.h \
	proxy/life/folders.c proxy/life/folders.h \
	proxy/life/identity.c proxy/life/identity.h \
	proxy/life/notifier.c proxy/life/notifier.h \
	proxy/life/reloader.c proxy/life/reloader.h \
	proxy/log_file.c proxy/log_file.h \
	proxy/log_line.c proxy/log_line.h \
	proxy/log_sink.c proxy/log_sink.h \
	proxy/node.c proxy/node.h \
	proxy/origin_fetch.c proxy/origin_fetch.h \
	proxy/origin_response.c proxy/origin_response.h \
	proxy/own_answers.c proxy/own_answers.h \
	proxy/password.c proxy/password.h \
	proxy/pending.c proxy/pending.h \
	proxy/passage.c proxy/passage.h \
	proxy/proxy_address.c proxy/proxy_address.h \
	proxy/reply.c proxy/reply.h \
	proxy/request.c proxy/request.h \
	proxy/request_cache.c \
	proxy/request_forward.c \
	proxy/request_private.h \
	proxy/request_inspect.c \
	proxy/request_purge.c \
	proxy/request_reply.c \
	proxy/server.c proxy/server.h \
	proxy/settings.c proxy/settings.h \
	proxy/settings_addresses.c \
	proxy/settings_authority.c \
	proxy/settings_draft.c proxy/settings_draft.h \
	proxy/settings_files.c \
	proxy/settings_presets.c \
	proxy/settings_reload.c \
	proxy/settings_rules.c \
	proxy/settings_table.c proxy/settings_table.h \
	proxy/settings_types.h \
	proxy/settings_values.c \
	proxy/settings_words.c \
	proxy/steward.c proxy/steward.h \
	proxy/stored.c proxy/stored.h \
	proxy/tunnel.c proxy/tunnel.h \
	proxy/tunnel_setup.c proxy/tunnel_setup.h \
	proxy/unkept.c proxy/unkept.h \
	proxy/usage.h \
	proxy/users.c proxy/users.h \
	proxy/wave/turnstile.c proxy/wave/turnstile.h \
	proxy/wave/wave.c proxy/wave/wave.h \
	proxy/worker.c proxy/worker.h

libcopse_a_SOURCES += \
	proxy/admin/admin.c proxy/admin/admin.h \
	proxy/admin/call.c proxy/admin/call.h \
	proxy/admin/explain.h \
	proxy/admin/explain_copies.c \
	proxy/admin/explain_group.c \
	proxy/admin/explain_rule.c \
	proxy/admin/explain_strategy.c \
	proxy/admin/explain_worth.c \
	proxy/admin/guard.c proxy/admin/guard.h \
	proxy/admin/metrics.c proxy/admin/metrics.h \
	proxy/admin/pac.c proxy/admin/pac.h \
	proxy/admin/page_files.h \
	proxy/admin/route_authority.c \
	proxy/admin/route_explain.c \
	proxy/admin/route_health.c \
	proxy/admin/route_index.c \
	proxy/admin/route_metrics.c \
	proxy/admin/route_pac.c \
	proxy/admin/route_publish.c \
	proxy/admin/routes.c proxy/admin/routes.h

page_files = \
	proxy/admin/page/api.js \
	proxy/admin/page/authority.js \
	proxy/admin/page/chart.js \
	proxy/admin/page/dom.js \
	proxy/admin/page/format.js \
	proxy/admin/page/group.js \
	proxy/admin/page/icon.svg \
	proxy/admin/page/index.html \
	proxy/admin/page/lookup.js \
	proxy/admin/page/main.js \
	proxy/admin/page/page.css \
	proxy/admin/page/traffic.js
EXTRA_DIST += $(page_files)
nodist_libcopse_a_SOURCES = proxy/admin/page_files.c
CLEANFILES += proxy/admin/page_files.c

proxy/admin/page_files.c: scripts/embed $(page_files) proxy/local.mk
	$(AM_V_at)$(MKDIR_P) $(@D)
	$(AM_V_GEN)(cd $(srcdir) && $(SHELL) scripts/embed $(@:.c=.h) $(page_files)) >$@.new
	$(AM_V_at)mv $@.new $@

libcopse_a_SOURCES += \
	proxy/rules/checksum.c proxy/rules/checksum.h \
	proxy/rules/mirrors.c \
	proxy/rules/preset_files.h \
	proxy/rules/presets.c proxy/rules/presets.h
nodist_libcopse_a_SOURCES += proxy/rules/preset_files.c
CLEANFILES += proxy/rules/preset_files.c

proxy/rules/preset_files.c: scripts/embed $(dist_presets_DATA) proxy/local.mk etc/local.mk
	$(AM_V_at)$(MKDIR_P) $(@D)
	$(AM_V_GEN)(cd $(srcdir) && $(SHELL) scripts/embed $(@:.c=.h) $(dist_presets_DATA)) >$@.new
	$(AM_V_at)mv $@.new $@

libcopse_a_SOURCES += \
	proxy/fetch/callbacks.c \
	proxy/fetch/chunks.c proxy/fetch/chunks.h \
	proxy/fetch/dial.c proxy/fetch/dial.h \
	proxy/fetch/fetcher.c proxy/fetch/fetcher.h \
	proxy/fetch/handshake.c proxy/fetch/handshake.h \
	proxy/fetch/internal.h \
	proxy/fetch/node_call.c proxy/fetch/node_call.h \
	proxy/fetch/options.c \
	proxy/fetch/pacer.c proxy/fetch/pacer.h \
	proxy/fetch/peer_channel.c \
	proxy/fetch/way.c proxy/fetch/way.h \
	proxy/fetch/roots.c proxy/fetch/roots.h \
	proxy/fetch/secure.c \
	proxy/fetch/tls_stream.c proxy/fetch/tls_stream.h \
	proxy/fetch/tls_upload.c \
	proxy/fetch/transfer.c proxy/fetch/transfer.h \
	proxy/fetch/unreachable.c proxy/fetch/unreachable.h

libcopse_a_SOURCES += \
	proxy/front/closing.c \
	proxy/front/deadlines.c \
	proxy/front/engine.c \
	proxy/front/exchange.c proxy/front/exchange.h \
	proxy/front/front.c proxy/front/front.h \
	proxy/front/head.c \
	proxy/front/internal.h \
	proxy/front/listener.c proxy/front/listener.h \
	proxy/front/loan.c proxy/front/loan.h \
	proxy/front/parking.c \
	proxy/front/skipping.c \
	proxy/front/ports.c proxy/front/ports.h \
	proxy/front/probe.c proxy/front/probe.h \
	proxy/front/queued_reply.c \
	proxy/front/raw_reply.c \
	proxy/front/secure.h \
	proxy/front/session.c proxy/front/session.h \
	proxy/front/takeover.c \
	proxy/front/transport.c

libcopse_a_SOURCES += \
	proxy/http/conditions.c proxy/http/conditions.h \
	proxy/http/date.c proxy/http/date.h \
	proxy/http/directives.c proxy/http/directives.h \
	proxy/http/failure.c proxy/http/failure.h \
	proxy/http/fields.c proxy/http/fields.h \
	proxy/http/forwarding.c proxy/http/forwarding.h \
	proxy/http/framing.c proxy/http/framing.h \
	proxy/http/freshness.c proxy/http/freshness.h \
	proxy/http/inner_target.c proxy/http/inner_target.h \
	proxy/http/lease.c proxy/http/lease.h \
	proxy/http/parts.c proxy/http/parts.h \
	proxy/http/proxy_refusal.c proxy/http/proxy_refusal.h \
	proxy/http/ranges.c proxy/http/ranges.h \
	proxy/http/request_head.c proxy/http/request_head.h \
	proxy/http/response_head.c proxy/http/response_head.h \
	proxy/http/status.c proxy/http/status.h \
	proxy/http/storing.c proxy/http/storing.h \
	proxy/http/syntax.c proxy/http/syntax.h \
	proxy/http/url.c proxy/http/url.h \
	proxy/http/vary.c proxy/http/vary.h

libcopse_a_SOURCES += \
	proxy/peer/call.c proxy/peer/call.h \
	proxy/peer/channel.c proxy/peer/channel.h \
	proxy/peer/channel_key.c proxy/peer/channel_key.h \
	proxy/peer/climb.c proxy/peer/climb.h \
	proxy/peer/forward.c proxy/peer/forward.h \
	proxy/peer/get.c proxy/peer/get.h \
	proxy/peer/hit_queue.h \
	proxy/peer/mover.c proxy/peer/mover.h \
	proxy/peer/neighbours.c proxy/peer/neighbours.h \
	proxy/peer/parcel.c proxy/peer/parcel.h \
	proxy/peer/peer_ref.h \
	proxy/peer/remainder.c proxy/peer/remainder.h \
	proxy/peer/round_trips.c proxy/peer/round_trips.h \
	proxy/peer/serve.c proxy/peer/serve.h \
	proxy/peer/throttle.c proxy/peer/throttle.h \
	proxy/peer/unpacker.c proxy/peer/unpacker.h \
	proxy/peer/waybill.c proxy/peer/waybill.h

libcopse_a_SOURCES += \
	proxy/publish/leases.c proxy/publish/leases.h \
	proxy/purge/bans.c proxy/purge/bans.h \
	proxy/purge/ledger.c proxy/purge/ledger.h \
	proxy/purge/order.c proxy/purge/order.h \
	proxy/purge/purger.c proxy/purge/purger.h

libcopse_a_SOURCES += \
	proxy/tls/authority.c proxy/tls/authority.h \
	proxy/tls/constraints.c proxy/tls/constraints.h \
	proxy/tls/founding.c proxy/tls/founding.h \
	proxy/tls/leaf.c proxy/tls/leaf.h \
	proxy/tls/mint.c proxy/tls/mint.h \
	proxy/tls/x509.c proxy/tls/x509.h

libcopse_a_SOURCES += \
	proxy/rules/keys.c proxy/rules/keys.h \
	proxy/rules/pattern.c proxy/rules/pattern.h \
	proxy/rules/rule.c proxy/rules/rule.h \
	proxy/rules/rulebook.c proxy/rules/rulebook.h \
	proxy/rules/treatment.c proxy/rules/treatment.h

libcopse_a_SOURCES += \
	proxy/slices/assembler.c proxy/slices/assembler.h \
	proxy/slices/seeker.c proxy/slices/seeker.h \
	proxy/slices/sliced.c proxy/slices/sliced.h \
	proxy/slices/slicer.c proxy/slices/slicer.h

libcopse_a_SOURCES += \
	proxy/admin/route_status.c \
	proxy/admin/status.h \
	proxy/admin/status_group.c \
	proxy/status/history.c proxy/status/history.h \
	proxy/status/host_sketch.c proxy/status/host_sketch.h \
	proxy/status/monitor.c proxy/status/monitor.h \
	proxy/status/traffic.c proxy/status/traffic.h

libcopse_a_SOURCES += \
	proxy/strategy/chooser.c proxy/strategy/chooser.h \
	proxy/strategy/describe.c \
	proxy/strategy/dossier.c proxy/strategy/dossier.h \
	proxy/strategy/internal.h \
	proxy/strategy/news.c \
	proxy/strategy/own_request.c proxy/strategy/own_request.h \
	proxy/strategy/strategist.c proxy/strategy/strategist.h \
	proxy/strategy/tally.c proxy/strategy/tally.h \
	proxy/strategy/upkeep.c proxy/strategy/upkeep.h \
	proxy/strategy/watchlist.c proxy/strategy/watchlist.h

check_PROGRAMS += \
	tests/unit/proxy/test_access \
	tests/unit/proxy/test_bans \
	tests/unit/proxy/test_content \
	tests/unit/proxy/test_demand_file \
	tests/unit/proxy/test_freshness \
	tests/unit/proxy/test_mint \
	tests/unit/proxy/test_pac \
	tests/unit/proxy/test_parcel \
	tests/unit/proxy/test_rules \
	tests/unit/proxy/test_settings \
	tests/unit/proxy/test_status \
	tests/unit/proxy/test_strategist \
	tests/unit/proxy/test_syntax \
	tests/unit/proxy/test_upstream \
	tests/unit/proxy/test_url \
	tests/unit/proxy/test_users
