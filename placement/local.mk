libcopse_a_SOURCES += \
	placement/algorithm.c placement/algorithm.h \
	placement/autonomy.c placement/autonomy.h \
	placement/balance.c placement/balance.h \
	placement/bottom_up.c placement/bottom_up.h \
	placement/circulation.c placement/circulation.h \
	placement/coverage.c placement/coverage.h \
	placement/demand.c placement/demand.h \
	placement/distributed.c placement/distributed.h \
	placement/fair.c placement/fair.h \
	placement/fairness.c placement/fairness.h \
	placement/fields.c placement/fields.h \
	placement/keeping.c placement/keeping.h \
	placement/knapsack.c placement/knapsack.h \
	placement/load_file.c placement/load_file.h \
	placement/optimal.c placement/optimal.h \
	placement/planner.c placement/planner.h \
	placement/policy.h \
	placement/problem.c placement/problem.h \
	placement/problem_file.c placement/problem_file.h \
	placement/radix.c placement/radix.h \
	placement/refined.c placement/refined.h \
	placement/relaxation.c placement/relaxation.h \
	placement/repack.c placement/repack.h \
	placement/route.c placement/route.h \
	placement/saving.c placement/saving.h \
	placement/scope.c placement/scope.h \
	placement/share.c placement/share.h \
	placement/shifting.c placement/shifting.h \
	placement/stakes.c placement/stakes.h \
	placement/swap.c placement/swap.h \
	placement/tree.c placement/tree.h placement/tree_builder.h placement/tree_reader.c \
	placement/webfold.c placement/webfold.h \
	placement/webwave.c placement/webwave.h \
	placement/worth.c placement/worth.h

if HAVE_GLPK
libcopse_a_SOURCES += placement/program.c placement/program.h
else
libcopse_a_SOURCES += placement/program_absent.c placement/program.h
endif

# For bench/planning.
noinst_PROGRAMS = tests/bench/plan_once
tests_bench_plan_once_LDADD = $(copse_LDADD)

check_PROGRAMS += \
	tests/unit/placement/test_algorithm \
	tests/unit/placement/test_demand \
	tests/unit/placement/test_distributed \
	tests/unit/placement/test_planner \
	tests/unit/placement/test_radix \
	tests/unit/placement/test_strategy \
	tests/unit/placement/test_shifting \
	tests/unit/placement/test_tree \
	tests/unit/placement/test_worth

libcopse_a_SOURCES += placement/handing_up.c placement/handing_up.h

libcopse_a_SOURCES += \
	placement/playback.c placement/playback.h \
	placement/strategy.c placement/strategy.h \
	placement/trigger.c placement/trigger.h
