#include "storage/survey.h"

#include "base/alloc.h"
#include "storage/disk/internal.h"

struct survey {
    struct chore chore;
    struct store *store;
    uint64_t id;
    struct buf key;
    struct sighting *sightings;
    size_t count;
    size_t capacity;
    /* Under the store's lock. */
    struct task *wake; /* NULL once it is closed. */
    bool is_reading;
};

static void destroy(struct survey *survey)
{
    for (size_t i = 0; i < survey->count; i++)
        entry_release(survey->sightings[i].entry);
    free(survey->sightings);
    buf_free(&survey->key);
    free(survey);
}

static struct foothold foothold_in(const struct ranking *ranking, const struct rank *rank)
{
    if (rank->section == SECTION_NONE)
        return (struct foothold){0};

    uint32_t unreported = rank->new_uses;

    return (struct foothold){
        .is_ranked = true,
        .is_placed = rank->section == SECTION_PLACED,
        .size = rank->size,
        .uses = (uint64_t)rank->uses + unreported,
        .unreported_uses = unreported,
        .threshold_at_use = rank->threshold_at_use,
        .threshold = ranking->threshold,
    };
}

static struct sighting *add_sighting(struct survey *survey, uint64_t serial)
{
    survey->sightings =
        xgrow(survey->sightings, &survey->capacity, survey->count + 1, sizeof *survey->sightings);
    survey->sightings[survey->count] =
        (struct sighting){.length = LENGTH_UNKNOWN, .serial = serial, .slot = NO_SLOT};
    return &survey->sightings[survey->count++];
}

static void look_in_memory(struct survey *survey)
{
    struct store *store = survey->store;

    for (struct entry *entry = index_first(store->index, survey->id); entry != NULL;
         entry = entry->next) {
        if (!str_equal(entry_label(entry).key, buf_str(&survey->key)))
            continue;

        struct sighting *sighting = add_sighting(survey, entry->serial);

        sighting->entry = entry_ref(entry);
        sighting->length = entry_length(entry);
        sighting->is_arriving = entry->body == NULL;
        sighting->is_in_memory = entry->body == NULL || body_is_in_memory(entry->body);
        sighting->memory = foothold_in(&store->ranking, &entry->rank);
    }
}

static struct sighting *sighting_of_item(struct survey *survey, const struct item *item)
{
    for (size_t i = 0; i < survey->count; i++) {
        if (survey->sightings[i].serial == item->serial)
            return &survey->sightings[i];
    }
    return add_sighting(survey, item->serial);
}

/* Returns whether any head has to be read. */
static bool look_on_disk(struct survey *survey, const struct disk *disk)
{
    bool must_read = false;

    for (const struct item *item = catalog_first(&disk->catalog, survey->id); item != NULL;
         item = catalog_next(&disk->catalog, item)) {
        struct sighting *sighting = sighting_of_item(survey, item);

        sighting->disk = foothold_in(&disk->ranking, &item->rank);
        if (sighting->entry != NULL)
            continue;
        sighting->is_arriving = item->state != ITEM_WRITTEN;
        if (item->state == ITEM_WRITTEN) {
            sighting->slot = catalog_slot_of(&disk->catalog, item);
            must_read = true;
        }
    }
    return must_read;
}

/* The body stays where it is, since to open its file is to read all of that. */
static void take_label(struct store *store, const struct record *record, struct sighting *sighting)
{
    struct buf head = {0};

    if (store->disk->settings.decode_head(record->head, &head)) {
        struct entry_label label = {record->id, record->key, record->variant, buf_str(&head)};
        struct body *none = body_create(&store->meter);

        body_seal(none);
        sighting->entry = entry_of_body(&label, none);
        sighting->length = record->body_length;
        body_release(none);
    }
    buf_free(&head);
}

static void read_head(const struct survey *survey, struct sighting *sighting)
{
    size_t size = class_slot_size(slot_class(sighting->slot));
    char *bytes = xmalloc(size);
    ssize_t length =
        folder_read(survey->store->disk->folder, FILE_OF_RECORDS, sighting->slot, bytes, size);
    struct record record;

    if (length > 0 && record_decode((struct str){bytes, (size_t)length}, &record) &&
        record.serial == sighting->serial && str_equal(record.key, buf_str(&survey->key)))
        take_label(survey->store, &record, sighting);
    free(bytes);
}

static void read_heads(struct chore *chore)
{
    struct survey *survey = CONTAINER_OF(chore, struct survey, chore);
    struct store *store = survey->store;

    for (size_t i = 0; i < survey->count; i++) {
        if (survey->sightings[i].slot != NO_SLOT)
            read_head(survey, &survey->sightings[i]);
    }
    store_lock(store);
    bool is_closed = survey->wake == NULL;

    survey->is_reading = false;
    if (!is_closed)
        task_post(survey->wake);
    store_unlock(store);
    if (is_closed)
        destroy(survey);
}

struct survey *survey_start(struct store *store, uint64_t id, struct str key, struct task *wake)
{
    struct survey *survey = xmalloc(sizeof *survey);

    *survey = (struct survey){.store = store, .id = id, .wake = wake};
    buf_add_str(&survey->key, key);
    store_lock(store);
    look_in_memory(survey);
    survey->is_reading = store->disk != NULL && look_on_disk(survey, store->disk);
    store_unlock(store);
    if (survey->is_reading)
        crew_add(store->disk->readers, &survey->chore, read_heads);
    else
        task_post(wake);
    return survey;
}

const struct sighting *survey_sightings(const struct survey *survey, size_t *count)
{
    *count = survey->count;
    return survey->sightings;
}

void survey_close(struct survey *survey)
{
    struct store *store = survey->store;

    store_lock(store);
    bool is_reading = survey->is_reading;

    survey->wake = NULL;
    store_unlock(store);
    if (!is_reading)
        destroy(survey);
}
