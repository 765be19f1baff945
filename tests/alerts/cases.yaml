# For `promtool test rules`. Each alert fires for the node "ill", and not for "well".
rule_files: [../../etc/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{instance="ill",job="copse"}', values: 0x30}
      - {series: 'up{instance="well",job="copse"}', values: 1x30}
    alert_rule_test:
      - alertname: CopseDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical, job: copse}
            exp_annotations: {summary: "ill does not answer"}

  - interval: 1m
    input_series:
      - {series: 'copse_requests_total{instance="ill",result="failed"}', values: 0+60x30}
      - {series: 'copse_requests_total{instance="ill",result="hit"}', values: 0+240x30}
      - {series: 'copse_requests_total{instance="well",result="failed"}', values: 0+6x30}
      - {series: 'copse_requests_total{instance="well",result="hit"}', values: 0+240x30}
    alert_rule_test:
      - alertname: CopseRequestsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical}
            exp_annotations: {summary: "Over a tenth of the requests at ill fail; check its name servers and uplink"}

  - interval: 1m
    input_series:
      - {series: 'copse_response_head_seconds_bucket{instance="ill",result="hit",le="0.1"}', values: 0+90x30}
      - {series: 'copse_response_head_seconds_bucket{instance="ill",result="hit",le="1"}', values: 0+100x30}
      - {series: 'copse_response_head_seconds_bucket{instance="ill",result="hit",le="+Inf"}', values: 0+100x30}
      - {series: 'copse_response_head_seconds_bucket{instance="well",result="hit",le="0.1"}', values: 0+100x30}
      - {series: 'copse_response_head_seconds_bucket{instance="well",result="hit",le="1"}', values: 0+100x30}
      - {series: 'copse_response_head_seconds_bucket{instance="well",result="hit",le="+Inf"}', values: 0+100x30}
    alert_rule_test:
      - alertname: CopseHitsSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning, result: hit}
            exp_annotations: {summary: "Hits at ill are slow; check its disk and processors"}

  - interval: 1m
    input_series:
      - {series: 'copse_connections{instance="ill"}', values: 95x30}
      - {series: 'copse_connections_limit{instance="ill"}', values: 100x30}
      - {series: 'copse_connections{instance="well"}', values: 80x30}
      - {series: 'copse_connections_limit{instance="well"}', values: 100x30}
    alert_rule_test:
      - alertname: CopseNearConnectionLimit
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "ill is near limits.connections"}

  - interval: 1m
    input_series:
      - {series: 'copse_start_time_seconds{instance="ill"}', values: 0+60x30}
      - {series: 'copse_start_time_seconds{instance="well"}', values: 0x10 600x20}
    alert_rule_test:
      - alertname: CopseRestarting
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "ill keeps restarting; read its log"}

  - interval: 1m
    input_series:
      - {series: 'copse_disk_write_errors_total{instance="ill"}', values: 0+1x30}
      - {series: 'copse_disk_damaged_total{instance="ill"}', values: 0x30}
      - {series: 'copse_disk_write_errors_total{instance="well"}', values: 0x30}
      - {series: 'copse_disk_damaged_total{instance="well"}', values: 0x15 1x15}
    alert_rule_test:
      - alertname: CopseDiskFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "The disk of ill is full or failing"}

  - interval: 1m
    input_series:
      - {series: 'copse_access_log_lost_lines_total{instance="ill"}', values: 0x15 3x15}
      - {series: 'copse_access_log_lost_lines_total{instance="well"}', values: 3x30}
    alert_rule_test:
      - alertname: CopseLogLinesLost
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "ill loses lines of its access log; check the log's disk"}

  - interval: 1m
    input_series:
      - {series: 'copse_last_reload_failed{instance="ill"}', values: 1x30}
      - {series: 'copse_last_reload_failed{instance="well"}', values: 1x10 0x20}
    alert_rule_test:
      - alertname: CopseReloadFailed
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "ill refused its new settings; its log says why"}

  - interval: 1m
    input_series:
      - {series: 'copse_group_redis_connected{instance="ill"}', values: 0x30}
      - {series: 'copse_group_tree_nodes{instance="ill"}', values: 3x30}
      - {series: 'copse_group_redis_connected{instance="well"}', values: 0x30}
      - {series: 'copse_group_tree_nodes{instance="well"}', values: 1x30}
    alert_rule_test:
      - alertname: CopseRedisUnreachable
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "ill cannot reach Redis, and goes on with what it last knew"}

  - interval: 1m
    input_series:
      - {series: 'copse_group_peers{instance="ill"}', values: 1x30}
      - {series: 'copse_group_tree_nodes{instance="ill"}', values: 3x30}
      - {series: 'copse_group_redis_connected{instance="ill"}', values: 1x30}
      - {series: 'copse_group_peers{instance="well"}', values: 2x30}
      - {series: 'copse_group_tree_nodes{instance="well"}', values: 3x30}
      - {series: 'copse_group_redis_connected{instance="well"}', values: 1x30}
    alert_rule_test:
      - alertname: CopsePeersMissing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "ill misses peers; its status page says which"}

  - interval: 1m
    input_series:
      - {series: 'copse_group_tree_mismatches{instance="ill"}', values: 1x30}
      - {series: 'copse_group_tree_mismatches{instance="well"}', values: 1x5 0x25}
    alert_rule_test:
      - alertname: CopseTreesDiffer
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "Other nodes have another tree file than ill"}

  - interval: 1m
    input_series:
      - {series: 'copse_https_authority_expiry_time_seconds{instance="ill"}', values: 2500000x30}
      - {series: 'copse_https_authority_expiry_time_seconds{instance="well"}', values: 2700000x30}
      - {series: 'copse_https_authority_expiry_time_seconds{instance="off"}', values: 0x30}
    alert_rule_test:
      - alertname: CopseAuthorityExpiring
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "The HTTPS authority of ill expires within 30 days; make a new one"}
