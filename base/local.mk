libcopse_a_SOURCES += \
	base/address.c base/address.h \
	base/alloc.c base/alloc.h \
	base/background.c base/background.h \
	base/buf.c base/buf.h \
	base/clock.c base/clock.h \
	base/diagnostics.c base/diagnostics.h \
	base/embedded.h \
	base/error.c base/error.h \
	base/file.c base/file.h \
	base/heap.c base/heap.h \
	base/host_name.c base/host_name.h \
	base/locks.c base/locks.h \
	base/log.c base/log.h \
	base/loop.c base/loop.h \
	base/machine.c base/machine.h \
	base/mailbox.c base/mailbox.h \
	base/pace.h \
	base/resolver.c base/resolver.h \
	base/spare_time.c base/spare_time.h \
	base/splicer.c base/splicer.h \
	base/str.c base/str.h \
	base/table.c base/table.h \
	base/text.c base/text.h \
	base/units.c base/units.h \
	base/wire.c base/wire.h \
	base/yaml.c base/yaml.h base/yaml_reader.c \
	base/yaml_json.c base/yaml_json.h \
	base/hash.h base/list.h base/macros.h base/rng.h

check_PROGRAMS += tests/unit/base/test_alloc
tests_unit_base_test_alloc_LDADD = $(LDADD) $(JEMALLOC_LIBS)
check_PROGRAMS += tests/unit/base/test_resolver
tests_unit_base_test_resolver_SOURCES = tests/unit/base/test_resolver.c \
	tests/unit/base/fake_dns.c tests/unit/base/fake_dns.h tests/unit/event_loop.h
check_PROGRAMS += \
	tests/unit/base/test_address \
	tests/unit/base/test_buf \
	tests/unit/base/test_containers \
	tests/unit/base/test_loop \
	tests/unit/base/test_mailbox \
	tests/unit/base/test_messages \
	tests/unit/base/test_spare_time \
	tests/unit/base/test_str \
	tests/unit/base/test_system \
	tests/unit/base/test_units \
	tests/unit/base/test_wire \
	tests/unit/base/test_yaml
