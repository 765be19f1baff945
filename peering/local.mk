libcopse_a_SOURCES += \
	peering/mac.c peering/mac.h \
	peering/proof.c peering/proof.h \
	peering/redis_address.c peering/redis_address.h
