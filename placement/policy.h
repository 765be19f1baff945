/* placement/policy.h - the ways in which a node may choose what it keeps. */
#pragma once

enum cache_policy {
    POLICY_GREEDY_DUAL,
    POLICY_GREEDY_DUAL_CLASSIC,
    POLICY_HIERARCHICAL_GREEDY_DUAL,
    POLICY_LRU,
    POLICY_LFU,
};

enum hybrid {
    HYBRID_OVERLAY,
    HYBRID_PARTITION,
};
