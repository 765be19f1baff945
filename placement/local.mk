libcopse_a_SOURCES += \
	placement/algorithm.c placement/algorithm.h \
	placement/coverage.c placement/coverage.h \
	placement/demand.c placement/demand.h \
	placement/fairness.c placement/fairness.h \
	placement/fields.c placement/fields.h \
	placement/handing_up.c placement/handing_up.h \
	placement/keeping.c placement/keeping.h \
	placement/planner.c placement/planner.h \
	placement/policy.h \
	placement/problem.c placement/problem.h \
	placement/problem_file.c placement/problem_file.h \
	placement/radix.c placement/radix.h \
	placement/route.c placement/route.h \
	placement/saving.c placement/saving.h \
	placement/scope.c placement/scope.h \
	placement/share.c placement/share.h \
	placement/tree.c placement/tree.h placement/tree_builder.h placement/tree_reader.c \
	placement/worth.c placement/worth.h \
	placement/algorithms/autonomy.c placement/algorithms/autonomy.h \
	placement/algorithms/balance.c placement/algorithms/balance.h \
	placement/algorithms/bottom_up.c placement/algorithms/bottom_up.h \
	placement/algorithms/circulation.c placement/algorithms/circulation.h \
	placement/algorithms/distributed.c placement/algorithms/distributed.h \
	placement/algorithms/fair.c placement/algorithms/fair.h \
	placement/algorithms/knapsack.c placement/algorithms/knapsack.h \
	placement/algorithms/optimal.c placement/algorithms/optimal.h \
	placement/algorithms/refined.c placement/algorithms/refined.h \
	placement/algorithms/relaxation.c placement/algorithms/relaxation.h \
	placement/algorithms/repack.c placement/algorithms/repack.h \
	placement/algorithms/stakes.c placement/algorithms/stakes.h \
	placement/algorithms/swap.c placement/algorithms/swap.h \
	placement/diffusion/load_file.c placement/diffusion/load_file.h \
	placement/diffusion/shifting.c placement/diffusion/shifting.h \
	placement/diffusion/webfold.c placement/diffusion/webfold.h \
	placement/diffusion/webwave.c placement/diffusion/webwave.h \
	placement/strategies/playback.c placement/strategies/playback.h \
	placement/strategies/strategy.c placement/strategies/strategy.h \
	placement/strategies/trigger.c placement/strategies/trigger.h

if HAVE_GLPK
libcopse_a_SOURCES += placement/algorithms/program.c placement/algorithms/program.h
else
libcopse_a_SOURCES += placement/algorithms/program_absent.c placement/algorithms/program.h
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
