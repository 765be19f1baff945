libcopse_a_SOURCES += \
	proxy/access.c proxy/access.h \
	proxy/commons.c proxy/commons.h \
	proxy/gate.c proxy/gate.h \
	proxy/inquiry.c proxy/inquiry.h \
	proxy/inspection.c proxy/inspection.h \
	proxy/node.c proxy/node.h \
	proxy/passage.c proxy/passage.h \
	proxy/pending.c proxy/pending.h \
	proxy/request.c proxy/request.h \
	proxy/request_cache.c \
	proxy/request_forward.c \
	proxy/request_inspect.c \
	proxy/request_private.h \
	proxy/request_purge.c \
	proxy/request_reply.c \
	proxy/server.c proxy/server.h \
	proxy/settings.c proxy/settings.h \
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
	proxy/admin/route_status.c \
	proxy/admin/routes.c proxy/admin/routes.h \
	proxy/admin/status.h \
	proxy/admin/status_group.c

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
	proxy/fetch/proxy_address.c proxy/fetch/proxy_address.h \
	proxy/fetch/roots.c proxy/fetch/roots.h \
	proxy/fetch/secure.c \
	proxy/fetch/tls_stream.c proxy/fetch/tls_stream.h \
	proxy/fetch/tls_upload.c \
	proxy/fetch/transfer.c proxy/fetch/transfer.h \
	proxy/fetch/unreachable.c proxy/fetch/unreachable.h \
	proxy/fetch/way.c proxy/fetch/way.h

libcopse_a_SOURCES += \
	proxy/fill/download.c proxy/fill/download.h \
	proxy/fill/fill.c proxy/fill/fill.h \
	proxy/fill/internal.h \
	proxy/fill/origin_fetch.c proxy/fill/origin_fetch.h \
	proxy/fill/origin_response.c proxy/fill/origin_response.h \
	proxy/fill/report.c \
	proxy/fill/unkept.c proxy/fill/unkept.h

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
	proxy/front/ports.c proxy/front/ports.h \
	proxy/front/probe.c proxy/front/probe.h \
	proxy/front/queued_reply.c \
	proxy/front/raw_reply.c \
	proxy/front/secure.h \
	proxy/front/session.c proxy/front/session.h \
	proxy/front/skipping.c \
	proxy/front/takeover.c \
	proxy/front/transport.c

libcopse_a_SOURCES += \
	proxy/group/demand_file.c proxy/group/demand_file.h \
	proxy/group/keeper.c proxy/group/keeper.h \
	proxy/group/offer_queue.c proxy/group/offer_queue.h \
	proxy/group/steward.c proxy/group/steward.h \
	proxy/group/usage.h

libcopse_a_SOURCES += \
	proxy/http/base64.c proxy/http/base64.h \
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
	proxy/http/stored.c proxy/http/stored.h \
	proxy/http/storing.c proxy/http/storing.h \
	proxy/http/syntax.c proxy/http/syntax.h \
	proxy/http/url.c proxy/http/url.h \
	proxy/http/vary.c proxy/http/vary.h

libcopse_a_SOURCES += \
	proxy/life/folders.c proxy/life/folders.h \
	proxy/life/identity.c proxy/life/identity.h \
	proxy/life/notifier.c proxy/life/notifier.h \
	proxy/life/reloader.c proxy/life/reloader.h

libcopse_a_SOURCES += \
	proxy/log/log_file.c proxy/log/log_file.h \
	proxy/log/log_line.c proxy/log/log_line.h \
	proxy/log/log_sink.c proxy/log/log_sink.h

libcopse_a_SOURCES += \
	proxy/login/authenticator.c proxy/login/authenticator.h \
	proxy/login/password.c proxy/login/password.h \
	proxy/login/users.c proxy/login/users.h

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
	proxy/publish/leases.c proxy/publish/leases.h

libcopse_a_SOURCES += \
	proxy/purge/bans.c proxy/purge/bans.h \
	proxy/purge/ledger.c proxy/purge/ledger.h \
	proxy/purge/order.c proxy/purge/order.h \
	proxy/purge/purger.c proxy/purge/purger.h \
	proxy/purge/purger_private.h \
	proxy/purge/purger_saving.c

libcopse_a_SOURCES += \
	proxy/reply/answer.c proxy/reply/answer.h \
	proxy/reply/content.c proxy/reply/content.h \
	proxy/reply/own_answers.c proxy/reply/own_answers.h \
	proxy/reply/reply.c proxy/reply/reply.h

libcopse_a_SOURCES += \
	proxy/rules/checksum.c proxy/rules/checksum.h \
	proxy/rules/keys.c proxy/rules/keys.h \
	proxy/rules/mirrors.c \
	proxy/rules/pattern.c proxy/rules/pattern.h \
	proxy/rules/preset_files.h \
	proxy/rules/presets.c proxy/rules/presets.h \
	proxy/rules/rule.c proxy/rules/rule.h \
	proxy/rules/rule_reader.c \
	proxy/rules/rulebook.c proxy/rules/rulebook.h \
	proxy/rules/treatment.c proxy/rules/treatment.h

libcopse_a_SOURCES += \
	proxy/settings/addresses.c \
	proxy/settings/authority.c \
	proxy/settings/consistency.c \
	proxy/settings/draft.c proxy/settings/draft.h \
	proxy/settings/files.c \
	proxy/settings/presets.c \
	proxy/settings/reload.c \
	proxy/settings/table.c proxy/settings/table.h \
	proxy/settings/types.h \
	proxy/settings/values.c \
	proxy/settings/words.c

libcopse_a_SOURCES += \
	proxy/slices/assembler.c proxy/slices/assembler.h \
	proxy/slices/seeker.c proxy/slices/seeker.h \
	proxy/slices/sliced.c proxy/slices/sliced.h \
	proxy/slices/slicer.c proxy/slices/slicer.h \
	proxy/slices/slicer_cutting.c \
	proxy/slices/slicer_private.h \
	proxy/slices/slicer_transfer.c

libcopse_a_SOURCES += \
	proxy/status/account.c proxy/status/account.h \
	proxy/status/counters.h \
	proxy/status/disposition.c proxy/status/disposition.h \
	proxy/status/history.c proxy/status/history.h \
	proxy/status/host_sketch.c proxy/status/host_sketch.h \
	proxy/status/latency.c proxy/status/latency.h \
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

libcopse_a_SOURCES += \
	proxy/tls/authority.c proxy/tls/authority.h \
	proxy/tls/constraints.c proxy/tls/constraints.h \
	proxy/tls/founding.c proxy/tls/founding.h \
	proxy/tls/leaf.c proxy/tls/leaf.h \
	proxy/tls/mint.c proxy/tls/mint.h \
	proxy/tls/x509.c proxy/tls/x509.h

libcopse_a_SOURCES += \
	proxy/tunnel/conduit.c proxy/tunnel/conduit.h \
	proxy/tunnel/tunnel.c proxy/tunnel/tunnel.h \
	proxy/tunnel/tunnel_setup.c proxy/tunnel/tunnel_setup.h

libcopse_a_SOURCES += \
	proxy/wave/turnstile.c proxy/wave/turnstile.h \
	proxy/wave/wave.c proxy/wave/wave.h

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

nodist_libcopse_a_SOURCES += proxy/rules/preset_files.c
CLEANFILES += proxy/rules/preset_files.c

proxy/rules/preset_files.c: scripts/embed $(dist_presets_DATA) proxy/local.mk etc/local.mk
	$(AM_V_at)$(MKDIR_P) $(@D)
	$(AM_V_GEN)(cd $(srcdir) && $(SHELL) scripts/embed $(@:.c=.h) $(dist_presets_DATA)) >$@.new
	$(AM_V_at)mv $@.new $@

check_PROGRAMS += \
	tests/unit/proxy/admin/test_pac \
	tests/unit/proxy/fetch/test_upstream \
	tests/unit/proxy/group/test_demand_file \
	tests/unit/proxy/http/test_freshness \
	tests/unit/proxy/http/test_syntax \
	tests/unit/proxy/http/test_url \
	tests/unit/proxy/login/test_users \
	tests/unit/proxy/peer/test_parcel \
	tests/unit/proxy/purge/test_bans \
	tests/unit/proxy/reply/test_content \
	tests/unit/proxy/rules/test_rules \
	tests/unit/proxy/settings/test_settings \
	tests/unit/proxy/status/test_status \
	tests/unit/proxy/strategy/test_strategist \
	tests/unit/proxy/test_access \
	tests/unit/proxy/tls/test_mint
