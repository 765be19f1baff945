# Only scripts/fuzz builds these, with clang.
EXTRA_PROGRAMS = \
	tests/fuzz/addresses \
	tests/fuzz/bus \
	tests/fuzz/chunks \
	tests/fuzz/conditions \
	tests/fuzz/date \
	tests/fuzz/freshness \
	tests/fuzz/htpasswd \
	tests/fuzz/log_line \
	tests/fuzz/parcel \
	tests/fuzz/parts \
	tests/fuzz/problem \
	tests/fuzz/proof \
	tests/fuzz/ranges \
	tests/fuzz/request_head \
	tests/fuzz/response_head \
	tests/fuzz/rules \
	tests/fuzz/settings \
	tests/fuzz/tree \
	tests/fuzz/units \
	tests/fuzz/url \
	tests/fuzz/vary

EXTRA_DIST += tests/fuzz/corpus tests/fuzz/documents.h tests/fuzz/fuzz.h tests/fuzz/heads.h
