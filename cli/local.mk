copse_SOURCES += \
	cli/admin_client.c cli/admin_client.h \
	cli/balance.c \
	cli/ca.c \
	cli/check.c \
	cli/command.c cli/command.h \
	cli/complete.c cli/complete.h \
	cli/explain.c \
	cli/explain_text.c cli/explain_text.h \
	cli/help.c cli/help.h \
	cli/json_facts.h \
	cli/main.c \
	cli/place.c \
	cli/publish.c \
	cli/purge.c \
	cli/replay.c \
	cli/serve.c \
	cli/settings_options.c cli/settings_options.h \
	cli/sparkline.c cli/sparkline.h \
	cli/status.c \
	cli/status_text.c cli/status_text.h \
	cli/sim.c \
	cli/sim_leff.c \
	cli/sim_logs.c \
	cli/sim_korupolu.c \
	cli/sim_options.c cli/sim_options.h \
	cli/sim_pierre.c \
	cli/sim_request.c cli/sim_request.h \
	cli/sim_webwave.c \
	cli/sim_paper.h
