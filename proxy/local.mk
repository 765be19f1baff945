libcopse_a_SOURCES +=

# Settings, and the users file that they name.
libcopse_a_SOURCES += \
	proxy/password.c proxy/password.h \
	proxy/settings.c proxy/settings.h \
	proxy/settings_addresses.c \
	proxy/settings_draft.c proxy/settings_draft.h \
	proxy/settings_files.c \
	proxy/settings_rules.c \
	proxy/settings_table.c proxy/settings_table.h \
	proxy/settings_types.h \
	proxy/settings_values.c \
	proxy/users.c proxy/users.h
check_PROGRAMS += tests/unit/proxy/test_settings tests/unit/proxy/test_users
