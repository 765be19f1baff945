# One build for the whole tree. Each folder lists its own sources and unit tests in local.mk.

WARNINGS = -Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla -Wwrite-strings \
	-Wstrict-prototypes -Wmissing-prototypes -Wimplicit-fallthrough

AM_CPPFLAGS = -D_GNU_SOURCE -I$(top_srcdir) $(DEPS_CFLAGS) $(CMOCKA_CFLAGS)
# Hidden, or a function of ours would replace any of the same name inside a shared library.
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden $(WARNINGS) $(CHECK_CFLAGS)

noinst_LIBRARIES = libcopse.a
libcopse_a_SOURCES =
LIBCOPSE_LIBS = $(DEPS_LIBS) $(GLPK_LIBS) -lm

bin_PROGRAMS = copse
copse_SOURCES =
copse_LDADD = libcopse.a $(LIBCOPSE_LIBS) $(JEMALLOC_LIBS)

# A unit test is one program, built from the source file of the same name.
check_PROGRAMS =
TESTS = $(check_PROGRAMS)
LDADD = libcopse.a $(LIBCOPSE_LIBS) $(CMOCKA_LIBS)

dist_doc_DATA = README.md

# Not debian/ as a whole: building the package leaves files there.
EXTRA_DIST = .ci .clang-format .clang-tidy .eslintrc.json .flake8 .gitignore autogen.sh bench docs \
	pytest.ini quickstart scripts tests debian/changelog debian/control debian/copse.postrm \
	debian/copyright debian/rules debian/source/format

# Whole folders bring along what Python, editors and builds left in them, here and in build/.
dist-hook:
	chmod -R u+w "$(distdir)"
	find "$(distdir)" \( -name __pycache__ -o -name '.*_cache' -o -name .deps -o -name .dirstamp \
		-o -name '*.o' -o -name '*.trs' -o -name '*~' \) -prune -exec rm -rf {} +
	cd "$(distdir)" && rm -f $(noinst_PROGRAMS) $(check_PROGRAMS) $(EXTRA_PROGRAMS) $(TEST_LOGS)
	(cd "$(distdir)" && find bench docs scripts tests -type f) | while read -r file; do \
		test -e "$(srcdir)/$$file" || rm "$(distdir)/$$file"; \
	done

installcheck-local:
	COPSE="$(DESTDIR)$(bindir)/copse" PYTHONPATH=$(srcdir)/tests/scenario \
		python3 -B -m installing.installcheck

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
