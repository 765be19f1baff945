libcopse_a_SOURCES += \
	placement/fields.c placement/fields.h \
	placement/share.c placement/share.h \
	placement/tree.c placement/tree.h placement/tree_builder.h placement/tree_reader.c
