copse_SOURCES += \
	cli/check.c \
	cli/settings_options.c cli/settings_options.h \
	cli/command.c cli/command.h \
	cli/place.c \
	cli/main.c

copse_SOURCES += cli/replay.c
