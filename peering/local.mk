libcopse_a_SOURCES += \
	peering/announcer.c peering/announcer.h \
	peering/bloom.c peering/bloom.h \
	peering/bulletin.c peering/bulletin.h \
	peering/bus.c peering/bus.h \
	peering/coordinator.c peering/coordinator.h \
	peering/digest.c peering/digest.h \
	peering/exchange.c peering/exchange.h \
	peering/group.c peering/group.h \
	peering/journal.c peering/journal.h \
	peering/mac.c peering/mac.h \
	peering/message.c peering/message.h \
	peering/mismatches.c peering/mismatches.h \
	peering/payload.c peering/payload.h \
	peering/plan_job.c peering/plan_job.h \
	peering/proof.c peering/proof.h \
	peering/purge_batch.c peering/purge_batch.h \
	peering/purge_outbox.c peering/purge_outbox.h \
	peering/purge_stream.c peering/purge_stream.h \
	peering/repairer.c peering/repairer.h \
	peering/replay_guard.c peering/replay_guard.h \
	peering/replica.c peering/replica.h \
	peering/roster.c peering/roster.h \
	peering/vitals.c peering/vitals.h \
	peering/redis/address.c peering/redis/address.h \
	peering/redis/link.c peering/redis/link.h \
	peering/redis/reply.c peering/redis/reply.h \
	peering/redis/sentinel.c peering/redis/sentinel.h \
	peering/redis/session.c peering/redis/session.h

check_PROGRAMS += \
	tests/unit/peering/test_digest \
	tests/unit/peering/test_exchange \
	tests/unit/peering/test_group \
	tests/unit/peering/test_message \
	tests/unit/peering/test_payload \
	tests/unit/peering/test_proof \
	tests/unit/peering/test_purge_stream \
	tests/unit/peering/test_redis_address \
	tests/unit/peering/test_replay_guard \
	tests/unit/peering/test_replica \
	tests/unit/peering/test_roster

GROUP_RIG = tests/unit/peering/group_rig.c tests/unit/peering/group_rig.h \
	tests/unit/peering/trees.h tests/unit/base/fake_dns.c
tests_unit_peering_test_exchange_SOURCES = tests/unit/peering/test_exchange.c $(GROUP_RIG)
tests_unit_peering_test_purge_stream_SOURCES = tests/unit/peering/test_purge_stream.c $(GROUP_RIG)
tests_unit_peering_test_group_SOURCES = tests/unit/peering/test_group.c $(GROUP_RIG)
