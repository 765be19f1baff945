copse_SOURCES += \
	cli/command.c cli/command.h \
	cli/main.c
