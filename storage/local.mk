libcopse_a_SOURCES += \
	storage/body.c storage/body.h \
	storage/claims.c storage/claims.h \
	storage/entry.c storage/entry.h \
	storage/index.c storage/index.h \
	storage/intake.c storage/intake.h \
	storage/ranking.c storage/ranking.h \
	storage/store.c storage/store.h \
	storage/stream.c storage/stream.h

check_PROGRAMS += \
	tests/unit/storage/test_body \
	tests/unit/storage/test_claims \
	tests/unit/storage/test_intake \
	tests/unit/storage/test_ranking \
	tests/unit/storage/test_store \
	tests/unit/storage/test_stream

EXTRA_DIST += tests/unit/storage/rig.h tests/unit/storage/store_rig.h
