libcopse_a_SOURCES += \
	replay/jobs.c replay/jobs.h \
	replay/samples.c replay/samples.h \
	replay/sorter.c replay/sorter.h \
	replay/spool.c replay/spool.h \
	replay/trace.c replay/trace.h replay/trace_read.c \
	replay/live/content.c replay/live/content.h \
	replay/live/origin.c replay/live/origin.h \
	replay/live/progress.c replay/live/progress.h \
	replay/live/replayer.c replay/live/replayer.h \
	replay/live/report.c replay/live/report.h \
	replay/live/results.c replay/live/results.h \
	replay/live/source.c replay/live/source.h \
	replay/live/spells.c replay/live/spells.h \
	replay/live/trial.c replay/live/trial.h \
	replay/logs/line_reader.c replay/logs/line_reader.h \
	replay/logs/log_json.c replay/logs/log_json.h \
	replay/logs/log_line.c replay/logs/log_line.h \
	replay/logs/log_parser.c replay/logs/log_parser.h \
	replay/logs/log_reader.c replay/logs/log_reader.h \
	replay/logs/log_record.c replay/logs/log_record.h \
	replay/logs/log_table.c replay/logs/log_table.h \
	replay/logs/log_time.c replay/logs/log_time.h \
	replay/output/axis.c replay/output/axis.h \
	replay/output/document.c replay/output/document.h \
	replay/output/formats.h \
	replay/output/markup.c replay/output/markup.h \
	replay/output/page.c \
	replay/output/plot.c \
	replay/output/records.c \
	replay/output/table.c \
	replay/papers/heddaya.c replay/papers/heddaya.h \
	replay/papers/korupolu.c replay/papers/korupolu.h \
	replay/papers/korupolu_figures.c replay/papers/korupolu_figures.h \
	replay/papers/korupolu_trial.c replay/papers/korupolu_trial.h \
	replay/papers/korupolu_workload.c replay/papers/korupolu_workload.h \
	replay/papers/leff.c replay/papers/leff.h \
	replay/papers/leff_figures.c \
	replay/papers/leff_lab.c replay/papers/leff_lab.h \
	replay/papers/leff_lru.c replay/papers/leff_lru.h \
	replay/papers/leff_sheets.h \
	replay/papers/leff_tables.c \
	replay/papers/leff_tally.c replay/papers/leff_tally.h \
	replay/papers/leff_workload.c replay/papers/leff_workload.h \
	replay/papers/pierre.c replay/papers/pierre.h \
	replay/papers/pierre_report.c \
	replay/papers/pierre_trial.c replay/papers/pierre_trial.h \
	replay/papers/pierre_updates.c replay/papers/pierre_updates.h \
	replay/sim/classic.c replay/sim/classic.h \
	replay/sim/classic_placement.c \
	replay/sim/classic_replacement.c \
	replay/sim/default.c \
	replay/sim/directory.c replay/sim/directory.h \
	replay/sim/scheme.h \
	replay/sim/schemes.c replay/sim/schemes.h \
	replay/sim/shelves.c replay/sim/shelves.h \
	replay/sim/sim.c replay/sim/sim.h \
	replay/sim/rivals/gdsf.c \
	replay/sim/rivals/infinite.c \
	replay/sim/rivals/lru.c \
	replay/sim/rivals/rivals.c \
	replay/sim/rivals/s3fifo.c \
	replay/sim/rivals/stock.h \
	replay/study/findings.c replay/study/findings.h \
	replay/study/layout.c replay/study/layout.h \
	replay/study/remarks.c \
	replay/study/study.c replay/study/study.h

check_PROGRAMS += \
	tests/unit/replay/test_content \
	tests/unit/replay/test_korupolu \
	tests/unit/replay/test_log_line \
	tests/unit/replay/test_log_parser \
	tests/unit/replay/test_output \
	tests/unit/replay/test_pierre \
	tests/unit/replay/test_results \
	tests/unit/replay/test_source \
	tests/unit/replay/test_spells \
	tests/unit/replay/test_trace

# For bench/simulator.
noinst_PROGRAMS += tests/bench/simulate_once
tests_bench_simulate_once_LDADD = $(copse_LDADD)
