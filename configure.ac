AC_PREREQ([2.71])
AC_INIT([Copse], [0.1.0], [], [copse])
AC_CONFIG_SRCDIR([cli/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB

PKG_CHECK_MODULES([DEPS], [libmicrohttpd >= 0.9.75 libcurl >= 7.85 libcares >= 1.18
                           hiredis >= 0.14 libuv >= 1.44 yaml-0.1 jansson libxxhash >= 0.8
                           zlib gnutls libxcrypt libpcre2-8])

# Origins are verified in the TLS session that libcurl opens.
AC_MSG_CHECKING([whether libcurl uses GnuTLS])
plain_CFLAGS=$CFLAGS plain_LIBS=$LIBS
CFLAGS="$CFLAGS $DEPS_CFLAGS" LIBS="$DEPS_LIBS $LIBS"
AC_RUN_IFELSE([AC_LANG_PROGRAM([[#include <curl/curl.h>]],
                               [[return curl_global_sslset(CURLSSLBACKEND_GNUTLS, 0, 0);]])],
              [AC_MSG_RESULT([yes])],
              [AC_MSG_RESULT([no])
               AC_MSG_ERROR([libcurl must be built with GnuTLS; install libcurl4-gnutls-dev])],
              [AC_MSG_RESULT([unknown; the node will check when it starts])])
CFLAGS=$plain_CFLAGS LIBS=$plain_LIBS

PKG_CHECK_MODULES([CMOCKA], [cmocka], [],
                  [AC_MSG_WARN([cmocka is missing, so "make check" will not build])])

AC_ARG_WITH([glpk], [AS_HELP_STRING([--without-glpk], [do not solve integer programs])])
GLPK_LIBS=
AS_IF([test "x$with_glpk" != xno],
      [AC_CHECK_HEADER([glpk.h], [AC_CHECK_LIB([glpk], [glp_get_it_cnt], [GLPK_LIBS=-lglpk])])
       AS_IF([test -n "$GLPK_LIBS"], [],
             [test "x$with_glpk" = xyes], [AC_MSG_ERROR([GLPK is missing; install libglpk-dev])],
             [AC_MSG_WARN([GLPK is missing, so "optimal" and "fair" will prove less])])])
AC_SUBST([GLPK_LIBS])
AM_CONDITIONAL([HAVE_GLPK], [test -n "$GLPK_LIBS"])

AC_ARG_WITH([systemdsystemunitdir],
            [AS_HELP_STRING([--with-systemdsystemunitdir=DIR],
                            [where the service unit goes @<:@PREFIX/lib/systemd/system@:>@])],
            [unitdir=$withval], [unitdir='${prefix}/lib/systemd/system'])
AS_CASE([$unitdir], [yes|no], [AC_MSG_ERROR([--with-systemdsystemunitdir needs a directory])])
AC_SUBST([unitdir])

CHECK_CFLAGS=
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "x$enable_werror" = xyes], [CHECK_CFLAGS="-Werror"])
AC_ARG_WITH([sanitizers],
            [AS_HELP_STRING([--with-sanitizers=LIST], [build with -fsanitize=LIST])])
AS_IF([test "x${with_sanitizers:-no}" != xno],
      [CHECK_CFLAGS="$CHECK_CFLAGS -fsanitize=$with_sanitizers -fno-sanitize-recover=all"
       CHECK_CFLAGS="$CHECK_CFLAGS -fno-omit-frame-pointer"])
AC_SUBST([CHECK_CFLAGS])

dnl A sanitizer brings an allocator of its own.
AC_ARG_WITH([jemalloc], [AS_HELP_STRING([--without-jemalloc], [use the C library's malloc])])
AS_IF([test "x$with_jemalloc" != xno && test "x${with_sanitizers:-no}" = xno],
      [PKG_CHECK_MODULES([JEMALLOC], [jemalloc >= 5.3], [],
                         [AC_MSG_ERROR([jemalloc 5.3 is missing; install libjemalloc-dev,
or configure --without-jemalloc for a slower proxy])])])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
