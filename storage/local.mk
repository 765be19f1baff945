libcopse_a_SOURCES +=
