# One build for the whole tree. Each folder lists its own sources and unit tests in local.mk.

WARNINGS = -Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla -Wwrite-strings \
	-Wstrict-prototypes -Wmissing-prototypes -Wimplicit-fallthrough

AM_CPPFLAGS = -D_GNU_SOURCE -I$(top_srcdir) $(DEPS_CFLAGS) $(CMOCKA_CFLAGS)
# Hidden, or a function of ours would replace any of the same name inside a shared library.
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden $(WARNINGS) $(CHECK_CFLAGS)

noinst_LIBRARIES = libcopse.a
libcopse_a_SOURCES =

bin_PROGRAMS = copse
copse_SOURCES =
copse_LDADD = libcopse.a $(DEPS_LIBS) $(GLPK_LIBS) -lm

# A unit test is one program, built from the source file of the same name.
check_PROGRAMS =
TESTS = $(check_PROGRAMS)
LDADD = $(copse_LDADD) $(CMOCKA_LIBS)

EXTRA_DIST = README.md autogen.sh docs quickstart scripts tests

# The default, "cru", makes ar warn.
ARFLAGS = cr

# For clang-tidy and clangd.
compile_flags.txt: Makefile
	$(AM_V_GEN)printf '%s\n' -xc $(DEFS) $(AM_CPPFLAGS) -std=c11 $(WARNINGS) >$@
CLEANFILES = compile_flags.txt

include base/local.mk
include storage/local.mk
include placement/local.mk
include peering/local.mk
include proxy/local.mk
include replay/local.mk
include cli/local.mk
include etc/local.mk
include man/local.mk
include tests/fuzz/local.mk
