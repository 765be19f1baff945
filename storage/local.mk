libcopse_a_SOURCES += \
	storage/body.c storage/body.h \
	storage/claims.c storage/claims.h \
	storage/disk/backlog.c \
	storage/disk/blocks.c storage/disk/blocks.h \
	storage/disk/catalog.c storage/disk/catalog.h \
	storage/disk/crew.c storage/disk/crew.h \
	storage/disk/disk.c storage/disk/disk.h \
	storage/disk/file_body.c storage/disk/file_body.h \
	storage/disk/folder.c storage/disk/folder.h \
	storage/disk/format.c storage/disk/format.h \
	storage/disk/internal.h \
	storage/disk/items.c \
	storage/disk/load.c \
	storage/disk/recovery.c \
	storage/disk/spool.c storage/disk/spool.h \
	storage/disk/tidying.c \
	storage/disk/upkeep.c \
	storage/disk/writer.c \
	storage/entry.c storage/entry.h \
	storage/haste.c storage/haste.h \
	storage/index.c storage/index.h \
	storage/intake.c storage/intake.h \
	storage/internal.h \
	storage/memory.c \
	storage/ranking.c storage/ranking.h \
	storage/store.c storage/store.h \
	storage/survey.c storage/survey.h \
	storage/stream.c storage/stream.h

check_PROGRAMS += \
	tests/unit/storage/test_body \
	tests/unit/storage/test_claims \
	tests/unit/storage/test_disk \
	tests/unit/storage/test_intake \
	tests/unit/storage/test_ranking \
	tests/unit/storage/test_spool \
	tests/unit/storage/test_store \
	tests/unit/storage/test_stream

EXTRA_DIST += tests/unit/storage/disk_rig.h tests/unit/storage/rig.h tests/unit/storage/store_rig.h
