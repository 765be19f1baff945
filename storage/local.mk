libcopse_a_SOURCES += \
	storage/body.c storage/body.h \
	storage/claims.c storage/claims.h \
	storage/entry.c storage/entry.h \
	storage/index.c storage/index.h \
	storage/intake.c storage/intake.h \
	storage/ranking.c storage/ranking.h \
	storage/store.c storage/store.h \
	storage/stream.c storage/stream.h
